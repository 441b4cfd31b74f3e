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
from owt_bt.components.policy import Needs, Policy, record_of, with_record
from owt_bt.components.predictor import Predictor
from owt_bt.config.load import load_config
from owt_bt.config.model import Config
from owt_bt.engines.adapters import AnalyzerOptions
from owt_bt.errors import InputError
from owt_bt.extension.by_name import build
from owt_bt.extension.component import Component
from owt_bt.live.journal.reader import JournalContents
from owt_bt.market.track_record import TrackRecord
from owt_bt.theory.numbers import Numbers
from owt_bt.theory.steps import Step, StepProfile
from owt_bt.trading.guarantee import own_guarantees, sampled_rates


def traits_of(policy: Policy) -> dict[str, Any]:
    """What a result needs to know of a bound policy whose code is out of reach."""
    profile, record = policy.profile, record_of(policy)
    return {
        "robustness": float(policy.r),
        "needs": [str(need.name).lower() for need in policy.needs()],
        "profile": profile and [[float(number) for number in step] for step in profile.steps],
        "warnings": list(policy.warnings()),
        **({"track_record": record.to_dict()} if record else {}),
        **_guarantee_traits(policy),
    }


def with_recorded_track_record(policy: Policy, stored: JournalContents) -> Policy:
    """What was learnt on the first bar stands, though the predictor might now say otherwise."""
    kept = stored.strategies[policy.title].traits.get("track_record")
    return with_record(policy, kept and TrackRecord.from_dict(kept))


def _guarantee_traits(policy: Policy) -> dict[str, Any]:
    tops = sampled_rates(policy)
    ratios = own_guarantees(policy, tops)
    of_profile = policy.profile and np.array_equal(ratios, policy.profile.ratio_at(tops))
    return {"promises_profile": bool(of_profile), "worst_promise": float(ratios.max())}


class _RecordedPolicy(Policy):
    """Answers from the journal.

    Of a guarantee that is not its profile, the journal has only two ratios: the worst, and the one
    for the best price, unless the guarantee was broken.
    """

    traits: ClassVar[dict[str, Any]]
    guaranteed: ClassVar[tuple[float, float | None]]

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
        best_price, ratio = self.guaranteed
        best, profile = self.game.rate(best_price), self.profile
        # Release 0.1.0 recorded neither trait.
        if profile and self.traits.get("promises_profile", profile.ratio_at(best) == ratio):
            return profile.ratio_at(top)
        if ratio is None:
            return nan
        return np.where(top == best, ratio, self.traits.get("worst_promise") or nan)[()]

    def warnings(self) -> Iterator[str]:
        yield from self.traits["warnings"]
        if self.traits.get("worst_promise") and not self.guard and np.isnan(self.promise(1.0)):
            yield "there is no guarantee, as it did not trade as its promise demands."


def recorded_config(stored: JournalContents, best_price: float) -> Config:
    """Each component is the installed one, or else a shell with its name and settings."""
    written = dict(stored.settings.config)
    plugins = written.pop("plugins")
    for key, base in (("feed", Feed), ("bounds", Bounds), ("predictor", Predictor)):
        if key in written:
            written[key] = _component(base, written[key])
    written["analyzers"] = [_component(AnalyzerOptions, each) for each in written["analyzers"]]
    written["strategies"] = [_policy(each, stored, best_price) for each in written["strategies"]]
    config = load_config(written).model_copy(update={"plugins": tuple(plugins)})
    return stored.settings.under_its_rules(config)


def _policy(written: dict[str, Any], stored: JournalContents, best_price: float) -> Component:
    options = dict(written)
    if "predictor" in options:
        options["predictor"] = _component(Predictor, options["predictor"])
    with suppress(InputError):
        return build("strategy", options)
    known = stored.strategies[written.get("label", written["name"])]
    guaranteed = (best_price, known.trigger.guarantee)
    shell = _shell(_RecordedPolicy, written, traits=known.traits, guaranteed=guaranteed)
    return shell.model_construct(
        **{key: options[key] for key in options.keys() & Policy.model_fields}
    )


def _component(base: type[Component], written: dict[str, Any]) -> Component:
    with suppress(InputError):
        return build(base.kind, written)
    return _shell(base, written).model_construct()


def _shell(base: type[Component], written: dict[str, Any], **members: Any) -> type[Component]:
    members |= {"name": written["name"], "to_dict": lambda self: dict(written)}
    members["__module__"] = __name__
    shell: Any = new_class(base.__name__, (base,), {}, lambda body: body.update(members))
    shell.__abstractmethods__ = frozenset()  # none of them is called
    return shell
