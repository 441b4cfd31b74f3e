"""A journal's config, rebuilt without the config file and without running any plugin file."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from math import nan
from types import new_class
from typing import Any, ClassVar

import numpy as np

from owt_bt.components.bounds import Bounds
from owt_bt.components.feed import Feed
from owt_bt.components.policy import Needs, Policy
from owt_bt.components.predictor import Predictor
from owt_bt.config.load import load_config
from owt_bt.config.model import Config
from owt_bt.engines.adapters import AnalyzerOptions
from owt_bt.errors import InputError
from owt_bt.extension.by_name import build
from owt_bt.extension.component import Component
from owt_bt.live.journal.reader import Record
from owt_bt.theory.numbers import Numbers
from owt_bt.theory.steps import Step, StepProfile


def traits_of(policy: Policy) -> dict[str, Any]:
    """What a result needs to know of a bound policy whose code is out of reach."""
    profile = policy.profile
    return {
        "robustness": float(policy.r),
        "needs": [str(need.name).lower() for need in policy.needs()],
        "profile": profile and [[float(number) for number in step] for step in profile.steps],
        "warnings": list(policy.warnings()),
    }


class _RecordedPolicy(Policy):
    """Answers from the journal. Of its promise, that holds only the one for the best price."""

    traits: ClassVar[dict[str, Any]]
    promised: ClassVar[tuple[float, float | None]]

    def needs(self) -> Needs:
        return Needs(sum(Needs[need.upper()].value for need in self.traits["needs"]))

    @cached_property
    def r(self) -> Numbers:
        return self.traits["robustness"]

    @cached_property
    def profile(self) -> StepProfile | None:
        steps = self.traits["profile"]
        return StepProfile(tuple(Step(*step) for step in steps)) if steps else None

    def promise(self, top: Numbers) -> Numbers:
        best_price, ratio = self.promised
        return np.where(top >= self.game.rate(best_price), ratio or nan, nan)[()]

    def warnings(self) -> Iterator[str]:
        return iter(self.traits["warnings"])


def recorded_config(record: Record, best_price: float) -> Config:
    """Each component is the installed one, or else a shell with its name and settings."""
    settings = dict(record.terms.config)
    plugins = settings.pop("plugins")
    for key, base in (("feed", Feed), ("bounds", Bounds), ("predictor", Predictor)):
        if key in settings:
            settings[key] = _component(base, settings[key])
    settings["analyzers"] = [_component(AnalyzerOptions, each) for each in settings["analyzers"]]
    settings["strategies"] = [_policy(each, record, best_price) for each in settings["strategies"]]
    return load_config(settings).model_copy(update={"plugins": tuple(plugins)})


def _policy(settings: dict[str, Any], record: Record, best_price: float) -> Component:
    options = dict(settings)
    if "predictor" in options:
        options["predictor"] = _component(Predictor, options["predictor"])
    with suppress(InputError):
        return build("strategy", options)
    known = record.strategies[settings.get("label", settings["name"])]
    promised = (best_price, known.outlook.promise)
    shell = _shell(_RecordedPolicy, settings, traits=known.traits, promised=promised)
    return shell.model_construct(
        **{key: options[key] for key in options.keys() & Policy.model_fields}
    )


def _component(base: type[Component], settings: dict[str, Any]) -> Component:
    with suppress(InputError):
        return build(base.kind, settings)
    return _shell(base, settings).model_construct()


def _shell(base: type[Component], settings: dict[str, Any], **members: Any) -> type[Component]:
    members |= {"name": settings["name"], "to_dict": lambda self: dict(settings)}
    members["__module__"] = __name__
    shell: Any = new_class(base.__name__, (base,), {}, lambda body: body.update(members))
    shell.__abstractmethods__ = frozenset()  # none of them is called
    return shell
