"""The checks. Each runs a component twice, with one thing changed, and compares."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf, isclose
from typing import Literal

from owt_bt.components.feed import Feed
from owt_bt.components.policy import Policy
from owt_bt.components.predictor import Predictor
from owt_bt.config.model import Config
from owt_bt.engines.adapters import AnalyzerOptions, is_plain_policy
from owt_bt.errors import InputError
from owt_bt.extension.component import Component
from owt_bt.testing.price_level import notes_on_level
from owt_bt.testing.prices import Prices
from owt_bt.testing.state import PluginState
from owt_bt.testing.trials import Output, Trial, feed_trial, trial_of

_CUTS = 4


@dataclass(frozen=True)
class Problem:
    """One way in which a plugin failed.

    Attributes:
        check: The name of the check.
        message: What it found, and how to mend it.
    """

    check: Literal["output", "repeatability", "state", "look-ahead", "engines"]
    message: str


@dataclass
class Verdict:
    """What the checks found in one predictor, strategy, bounds, feed or analyzer.

    Attributes:
        kind: The kind of component.
        name: Its name in a config.
        problems: The checks that it failed.
        notes: What could not be checked, and why.
    """

    kind: str
    name: str
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    skipped: bool = False
    """It could not be run, or did nothing. The notes say why."""

    @property
    def status(self) -> Literal["passed", "failed", "skipped"]:
        """`passed`, `failed` or `skipped`."""
        return "failed" if self.problems else "skipped" if self.skipped else "passed"

    def __str__(self) -> str:
        lines = [f"{self.status}: the {self.kind} {self.name}"]
        lines += [f"{problem.check}: {problem.message}" for problem in self.problems]
        lines += [f"note: {note}" for note in self.notes]
        return "\n".join(lines).replace("\n", "\n  ")


def examine(component: Component, config: Config, prices: Prices, verdict: Verdict) -> None:
    state = PluginState(component)
    try:
        verdict.problems.extend(_experiments(component, config, prices, state, verdict))
    except InputError as error:
        verdict.problems.append(Problem("output", str(error)))
    finally:
        state.reset()
        prices.restore()


def _experiments(
    component: Component, config: Config, prices: Prices, state: PluginState, verdict: Verdict
) -> Iterator[Problem]:
    if isinstance(component, Feed):
        trial = feed_trial(component, config)
    else:
        trial = trial_of(component, config, prices)

    def afresh(run: Trial = trial) -> Output:
        state.reset()
        return run()

    first = afresh()
    if not first:
        verdict.skipped = True
        verdict.notes.append(
            "it never spoke: it gave no prediction or trade, so there was nothing to check. Check "
            "a config under which it does."
        )
        return
    if found := _difference(first, afresh()):
        yield Problem(
            "repeatability",
            f"two runs on the same prices differ: {found}. Seed its randomness anew in each run, "
            "and keep clocks and anything else that changes out of it.",
        )
        return  # every later comparison would differ too
    if found := _difference(first, trial()) or _on_other_prices(trial, state, prices):
        yield Problem(
            "state",
            f"a run alone and the same run after another differ: {found}. Keep state in "
            "`self._name`, and not in the class, in a global or in a cache.",
        )
    elif isinstance(component, Predictor):
        verdict.notes.extend(notes_on_level(first, config, prices))
    if isinstance(component, Feed | AnalyzerOptions):
        return  # both may rightly see all the prices
    if getattr(component, "uses_hindsight", False):
        verdict.notes.append("it declares `uses_hindsight`, so look-ahead was not checked.")
    elif problem := _look_ahead(afresh, first, prices):
        yield problem
    elif isinstance(component, Policy) and is_plain_policy(type(component)):
        slow = afresh(trial_of(component, config, prices, "backtrader"))
        if found := _difference(first, slow, tolerance=1e-9 * config.budget):
            yield Problem(
                "engines",
                f"the fast engine and backtrader differ: {found}. Remove `memoryless`, `batched` "
                "or `highs_only` if it is not true of this policy.",
            )


def _on_other_prices(trial: Trial, state: PluginState, prices: Prices) -> str | None:
    """What the runs so far have left behind may show only on other prices."""
    prices.mirror()
    after = trial()
    state.reset()
    alone = trial()
    prices.restore()
    return _difference(alone, after)


def _look_ahead(afresh: Trial, first: Output, prices: Prices) -> Problem | None:
    acted = sorted(first)
    cuts = {0, prices.traded // 2, *acted[:: -(-len(acted) // _CUTS)]}
    try:
        for cut in sorted(cuts - {prices.traded - 1}):
            for factor in (1.25, 0.8):
                prices.alter_after(cut, factor)
                if found := _difference(first, afresh(), up_to=cut):
                    return Problem(
                        "look-ahead",
                        f"it changed its mind when only the bars after bar {cut} were altered: "
                        f"{found}. Read nothing but what it is handed on each bar.",
                    )
    finally:
        prices.restore()
    return None


def _difference(one: Output, other: Output, up_to: float = inf, tolerance: float = 0) -> str | None:
    for bar in sorted(bar for bar in one.keys() | other.keys() if bar <= up_to):
        if tolerance and isclose(one.get(bar, 0), other.get(bar, 0), abs_tol=tolerance):
            continue
        if one.get(bar) != other.get(bar):
            this, that = (f"{output.get(bar, 'nothing')!s:.200}" for output in (one, other))
            return f"on bar {bar} it gave {this}, and then {that}"
    return None
