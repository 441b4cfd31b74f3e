"""What each key of a sweep means, and which strategies it affects."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from owt_bt.base.validation import explained
from owt_bt.components.policy import Needs, Policy, needs_prediction
from owt_bt.config.model import Config
from owt_bt.config.overrides import fields_given
from owt_bt.errors import ConfigError, suggest
from owt_bt.extension.code_names import may_read
from owt_bt.extension.registry import using
from owt_bt.theory.numbers import Array

_MARKET = ("feed", "study", "side", "budget", "execution")
_SECTIONS = (*_MARKET, "warmup", "bounds", "predictor")


@dataclass
class Axis:
    """One key of the sweep. Strategies are known by their place in the config."""

    key: str
    values: tuple[Any, ...]
    option: str = ""
    """The key below a strategy, or nothing if it is a key of the config."""
    strategies: list[int] = field(default_factory=list)
    arrays: dict[int, Array] = field(default_factory=dict)
    """The validated values, for each strategy that can take them all at once."""
    refusals: dict[str, str] = field(default_factory=dict)
    """Why each strategy that has the option takes none of the values."""

    @property
    def is_market(self) -> bool:
        """Whether it changes the task itself, so that its values are not a trader's choice."""
        return self.key.partition(".")[0] in _MARKET

    def dotted(self, strategy: int) -> str:
        return f"strategies.{strategy}.{self.option}" if self.option else self.key


def axes_of(config: Config, sweep: dict[str, tuple[Any, ...]]) -> list[Axis]:
    """A strategy that is guarded in some rows is taken to use its bounds and robustness in all.

    Likewise, if some rows may pay impact, all are taken to.
    """
    guards = (_axis(config, key, values) for key, values in sweep.items() if key.endswith("guard"))
    guarded = {f"strategies.{index}.guard": True for axis in guards for index in axis.strategies}
    widest = config.with_values(guarded) if guarded else config
    if {"execution", "execution.impact"} & sweep.keys():
        with_impact = config.execution.model_copy(update={"impact": 1.0})
        widest = widest.model_copy(update={"execution": with_impact})
    return [_axis(widest, key, values) for key, values in sweep.items()]


def _axis(config: Config, key: str, values: tuple[Any, ...]) -> Axis:
    section, *rest = key.replace("[", ".").replace("]", "").split(".")
    with swept(key):
        if section in _SECTIONS and (section != "study" or rest in (["window"], ["step"])):
            axis = Axis(key, values)
            axis.strategies = [
                i for i, p in enumerate(config.strategies) if _depends_on(config, p, section)
            ]
        elif section == "strategies" and len(rest) > 1:
            axis = Axis(key, values, ".".join(rest[1:]))
            _offer(axis, config, [_place(config, rest[0])])
        elif section in Config.model_fields:
            raise ConfigError(
                "cannot be swept. Sweep a strategy's option, `study.window`, `study.step`, or "
                f"something in {', '.join(name for name in _SECTIONS if name != 'study')}."
            )
        else:
            axis = Axis(key, values, key)
            _offer(axis, config, _users(config, section))
        if not axis.strategies:
            raise ConfigError(
                "affects none of the strategies. Leave it out, or add one that it affects."
            )
    return axis


@contextmanager
def swept(key: str) -> Iterator[None]:
    """Say that a ConfigError raised inside is about this key of the sweep."""
    try:
        yield
    except ConfigError as error:
        inner = error.key[-1] if error.key else ""
        about = f"{inner}: " if isinstance(inner, str) and not key.endswith(inner) else ""
        raise ConfigError(about + error.args[0], ("study", "sweep", key)) from None


def check_together(policy: Policy, axes: list[Axis]) -> None:
    """Options whose values are each valid may still exclude each other."""
    with swept(axes[-1].key), explained():
        policy.model_validate(fields_given(policy) | {axis.option: axis.values[0] for axis in axes})


def uses_no_history(policy: Policy) -> bool:
    """Whether it uses neither bounds nor any other past price, as TWAP and VWAP do not."""
    schedules = Needs.HORIZON | Needs.VOLUME_PROFILE
    return policy.ignores_bounds and not policy.guard and policy.needs() in schedules


def _depends_on(config: Config, policy: Policy, section: str) -> bool:
    if section == "warmup" and (config.execution.impact or Needs.VOLUME_PROFILE in policy.needs()):
        return True
    if section == "predictor":
        return needs_prediction(policy) and policy.predictor is None
    return section in _MARKET or not uses_no_history(policy)


def _place(config: Config, name: str) -> int:
    titles = [policy.title for policy in config.strategies]
    if name in titles:
        return titles.index(name)
    if name.isdecimal() and int(name) < len(titles):
        return int(name)
    raise ConfigError(f"no strategy has the label {name!r}. {suggest(name, titles)}")


def _users(config: Config, option: str) -> list[int]:
    policies = config.strategies
    having = [i for i, policy in enumerate(policies) if option in type(policy).model_fields]
    if not having:
        known = {name: name for policy in policies for name in type(policy).model_fields}
        for section in ("execution", "bounds", "predictor"):
            known |= {name: f"{section}.{name}" for name, _ in getattr(config, section) or ()}
        known |= {name: f"study.{name}" for name in ("window", "step") if name not in known}
        hint = f"Did you mean {known[option]!r}?" if option in known else ""
        raise ConfigError(f"no strategy has this option. {hint or suggest(option, known.values())}")
    if option in ("trust", "robustness"):
        return [i for i in having if _uses_robustness(policies[i])]
    return having


def _uses_robustness(policy: Policy) -> bool:
    if policy.guard or uses_no_history(policy):
        return policy.guard
    cls = type(policy)
    if policy.uses_robustness is not None and "uses_robustness" not in cls.model_fields:
        return policy.uses_robustness
    names = {"trust", "robustness", "model_dump", "model_copy", "to_dict"}
    return may_read(cls, names if "r" in cls.model_fields else {*names, "r"}, up_to=Policy)


def _offer(axis: Axis, config: Config, strategies: list[int]) -> None:
    """Give the axis to each strategy that takes its values. Each is validated once."""
    if axis.option in ("label", "name"):
        raise ConfigError("cannot be swept. List the strategies under `strategies`.")
    if "." in axis.option:
        axis.strategies = strategies
        return
    for index in strategies:
        policy = config.strategies[index]
        taken, errors = _validated(config, policy, axis)
        if not taken and len(axis.refusals) + 1 < len(strategies):
            axis.refusals[policy.title] = errors[0].args[0]
            continue
        if errors:
            raise errors[0]
        axis.strategies.append(index)
        if all(isinstance(value, float) for value in taken):
            axis.arrays[index] = np.array(taken)


def _validated(config: Config, policy: Policy, axis: Axis) -> tuple[list[Any], list[ConfigError]]:
    given, taken, errors = fields_given(policy), [], []
    with using(config.registry):
        for value in axis.values:
            try:
                with explained():
                    changed = policy.model_validate(given | {axis.option: value})
                taken.append(getattr(changed, axis.option))
            except ConfigError as error:
                errors.append(error)
    return taken, errors
