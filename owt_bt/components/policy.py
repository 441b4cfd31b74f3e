"""A strategy's decision, written once for every engine."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from enum import Flag, auto
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from owt_bt.base.options import option_error
from owt_bt.components.predictor import Predictor
from owt_bt.errors import ConfigError
from owt_bt.extension.by_name import NamedComponent
from owt_bt.market.terms import Moment, RunTerms
from owt_bt.market.track_record import TrackRecord
from owt_bt.theory.numbers import Numbers
from owt_bt.theory.steps import StepProfile


class Needs(Flag):
    """What a policy cannot do without. It is checked before the first bar.

    Attributes:
        NOTHING: It trades on the prices and the bounds alone.
        PREDICTOR: It takes predictions, which may come late.
        FIRST_PREDICTION: It cannot start without a prediction on the first bar.
        HORIZON: It must know how many bars are left.
        VOLATILITY: It must know the volatility before the run.
        STATED_FORECAST: It takes predictions as they were stated, in `now.stated`.
        TRACK_RECORD: Its predictor is rehearsed on the warm-up, as for `bayes`.
        VOLUME_PROFILE: It follows the warm-up's pattern of volume, in `now.volume_share`.
    """

    NOTHING = 0
    PREDICTOR = auto()
    FIRST_PREDICTION = auto()
    HORIZON = auto()
    VOLATILITY = auto()
    STATED_FORECAST = auto()
    TRACK_RECORD = auto()
    VOLUME_PROFILE = auto()


class InfeasibleError(ConfigError):
    """No algorithm can meet the profile that was asked for."""


class Policy(NamedComponent):
    """An algorithm: what share of the budget should be converted by each bar.

    Subclass it, give it a `name`, and write `target`. Typed fields become its options in a config.
    Each run gets its own copy, whose `game` holds the bounds. The engine converts the rest on the
    last bar, never trades back, and applies the guard and the costs.
    """

    kind: ClassVar[str] = "strategy"
    default_trust: ClassVar[float] = 0.2

    batched: ClassVar[bool] = False
    """Its code takes arrays of runs, in `game`, the moment and its own float options."""
    highs_only: ClassVar[bool] = False
    """It acts only on a new best price, or on reaching a prediction that came late."""
    memoryless: ClassVar[bool] = False
    """It is batched and reads neither `sold` nor `floor`, so all bars can go in one call."""
    ignores_bounds: ClassVar[bool] = False
    """It does not sell out when the price reaches the best bound."""
    uses_robustness: ClassVar[bool | None] = None
    """Whether a sweep of `trust` applies to it unguarded. With None, if its code reads `r`."""

    label: Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)] | None = None
    """Its name in results. The default is the strategy's name."""
    robustness: Annotated[float, Field(gt=0)] | None = None
    """The ratio that must hold whatever the prediction was. Give this or `trust`."""
    trust: Annotated[float, Field(ge=0, le=1)] | None = None
    """0 takes the best robustness that the bounds allow, and 1 takes none. The default is 0.2
    (0 for `threat`)."""
    guard: bool = False
    """Overrule the strategy just as far as its robustness demands."""
    predictor: Predictor | None = None
    """A predictor for this strategy alone."""

    _game: RunTerms
    _owt_track_record: TrackRecord | None = None  # prefixed, as plugins name their own state

    @model_validator(mode="after")
    def _one_way_to_choose_robustness(self) -> Self:
        if self.robustness is not None and self.trust is not None:
            raise option_error("`robustness` and `trust` set the same thing. Keep one", "trust")
        return self

    @abstractmethod
    def target(self, now: Moment) -> Numbers:
        """The share of the budget that should be converted by the end of this bar."""

    def needs(self) -> Needs:
        """What it cannot do without, as `Needs` joined with `|`."""
        return Needs.NOTHING

    def _check_start(self) -> None:
        self.needs()

    @cached_property
    def profile(self) -> StepProfile | None:
        """The profile that it follows while the price keeps improving, if it has one.

        That is its guarantee, and the plan behind its ladder of limit orders.
        """
        return None

    @cached_property
    def asked_profile(self) -> StepProfile | None:
        """The profile as the user wrote it, before any scale. It may be infeasible."""
        return self.profile

    def promise(self, top: Numbers) -> Numbers:
        """The ratio that it guarantees if the highest rate is `top`, or NaN."""
        return math.nan if self.profile is None else self.profile.ratio_at(top)

    def warnings(self) -> Iterator[str]:
        """Where the settings of one run defeat themselves."""
        yield from ()

    @property
    def title(self) -> str:
        """Its label, or else its name."""
        return self.label or self.name

    @cached_property
    def game(self) -> RunTerms:
        """The terms of the run: `side`, `low`, `high`, `M`, `volatility` and `prediction`."""
        return self._game

    @cached_property
    def r(self) -> Numbers:
        """The robustness, however it was chosen."""
        best, M = self.game.best_robustness, self.game.M
        if self.robustness is None:
            return best + (self.default_trust if self.trust is None else self.trust) * (M - best)
        too_low = np.asarray(self.robustness < best * (1 - 1e-12))
        if too_low.any():
            asked, least = (
                np.broadcast_to(x, too_low.shape)[too_low] for x in (self.robustness, best)
            )
            raise ConfigError(
                f"{asked[0]:g} is below r* = {round_up(least[0])}, the best that any algorithm can "
                "guarantee within these bounds. Raise it, narrow the bounds, or use `trust`.",
                ("robustness",),
            )
        return np.minimum(np.maximum(self.robustness, best), M)

    def bind(self, game: RunTerms, **options: Any) -> Self:
        """A fresh copy for one run's terms. A batched policy takes arrays as `options`."""
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        bound = self.model_construct(self.model_fields_set, **fields | options)
        bound._game, bound._owt_track_record = game, self._owt_track_record
        return bound

    def one_run(self, shape: tuple[int, ...], run: tuple[int, ...]) -> Self:
        """A fresh copy for one run in a batch of that shape."""
        options = {key: np.broadcast_to(value, shape)[run] for key, value in self._arrays().items()}
        bound = self.bind(self.game.one_run(shape, run), **options)
        bound._owt_track_record = self._owt_track_record and self._owt_track_record.of_window(
            run[-1]
        )
        return bound

    @property
    def batch_shape(self) -> tuple[int, ...]:
        numbers = (*self.game.numbers().values(), *self._arrays().values())
        return np.broadcast_shapes(*map(np.shape, numbers))

    def _arrays(self) -> dict[str, Numbers]:
        values = {name: getattr(self, name) for name in type(self).model_fields}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    def check(self, *, has_horizon: bool) -> None:
        """Refuse terms that this policy cannot trade under."""
        needs, game = self.needs(), self.game
        if Needs.FIRST_PREDICTION in needs and np.isnan(game.prediction).any():
            raise ConfigError(
                f"{self.title} needs its prediction on the first bar, and has none there. Give it "
                "one from the start, or use ada-po (ADA-PO), which takes one at any time."
            )
        if needs & (Needs.HORIZON | Needs.VOLUME_PROFILE) and not has_horizon:
            raise ConfigError(
                f"{self.title} needs to know when the run ends. Set `bars`, or leave it out."
            )
        if Needs.VOLATILITY in needs and np.isnan(game.volatility).any():
            raise ConfigError(
                f"{self.title} needs the volatility before the run. Set `warmup` to at least 3."
            )
        _ = self.r, self.profile


def with_record(policy: Policy, record: TrackRecord | None) -> Policy:
    """A copy that knows what the warm-up showed, and passes that on when it is bound."""
    if record is None:
        return policy
    informed = policy.model_copy()
    informed._owt_track_record = record
    return informed


def record_of(policy: Policy) -> TrackRecord | None:
    """What `with_record` gave it. As a property, it could collide with a plugin's own field."""
    return policy._owt_track_record


def needs_prediction(policy: Policy) -> bool:
    return bool(policy.needs() & (Needs.PREDICTOR | Needs.FIRST_PREDICTION | Needs.STATED_FORECAST))


def round_up(value: float) -> str:
    """Shown so that it can be pasted into the config and pass."""
    decimals = 6 if value - 1 > 1e-2 or value <= 1 else 9
    return f"{math.ceil(value * 10**decimals) / 10**decimals:.{decimals}f}"
