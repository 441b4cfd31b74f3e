"""backtrader classes as components: their `params` become options that a config can set."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from traceback import walk_tb
from typing import Any, ClassVar

import backtrader as bt
from pydantic import create_model

from owt_bt.blame import blamed
from owt_bt.errors import OwtError, PluginError
from owt_bt.game import Moment
from owt_bt.options import Component
from owt_bt.policy import Needs, Policy

RUN_PARAMS = ("low", "high", "prediction", "side", "budget")
"""A plain Strategy that declares one of these params is given the run's value."""


class AnalyzerOptions(Component):
    """A backtrader Analyzer, and its params."""

    kind: ClassVar[str] = "analyzer"
    adapted: ClassVar[type[Any]]


class FollowingPolicy(Policy):
    """Wishes what a plain backtrader Strategy has converted on a broker of its own."""

    ignores_bounds = True
    adapted: ClassVar[type[Any]]

    def needs(self) -> Needs:
        return Needs.PREDICTOR if hasattr(self.adapted.params, "prediction") else Needs.NOTHING

    def follow(self, converted: Callable[[], float]) -> None:
        self.__dict__["_converted"] = converted

    def target(self, now: Moment) -> float:
        return self.__dict__["_converted"]()


def is_plain_policy(policy: type[Policy]) -> bool:
    """Whether the policy is all there is, with no backtrader code of a user's around it."""
    return not hasattr(policy, "adapted")


@cache
def as_component(cls: type[Any]) -> type[Component]:
    """The class that holds the options of `cls`, whichever kind of plugin class it is."""
    from owt_bt.strategy import OneWayStrategy

    if issubclass(cls, Component):
        return cls
    if issubclass(cls, OneWayStrategy):
        if "policy" in vars(cls) and not any(map(inspect.isfunction, vars(cls).values())):
            return cls.policy
        return _model(cls, cls.policy, {})
    params = dict(cls.params._getitems()) if hasattr(cls, "params") else {}
    if issubclass(cls, bt.Strategy):
        options = {key: value for key, value in params.items() if key not in RUN_PARAMS}
        return _model(cls, FollowingPolicy, options)
    if issubclass(cls, bt.Analyzer):
        return _model(cls, AnalyzerOptions, params)
    raise PluginError(
        f"{cls.__name__} is not a plugin class. Derive it from Predictor, Policy, Bounds or Feed, "
        "or from backtrader's Strategy or Analyzer."
    )


def _model(cls: type[Any], base: type[Component], params: dict[str, Any]) -> type[Component]:
    taken = params.keys() & {*base.model_fields, *dir(base), "name"}
    if taken:
        raise PluginError(
            f"{cls.__name__} has a param named {min(taken)!r}, which every {base.kind} already "
            "has. Rename it."
        )
    fields: dict[str, Any] = {
        key: (type(value) if isinstance(value, bool | int | float | str) else Any, value)
        for key, value in params.items()
    }
    model = create_model(
        cls.__name__, __base__=base, __doc__=cls.__doc__, __module__=cls.__module__, **fields
    )
    model.adapted = cls  # type: ignore[attr-defined]
    model.name = vars(cls).get("name", cls.__name__)
    return model


@contextmanager
def blame_adapted(components: Iterable[Component], bar: Callable[[], int]) -> Iterator[None]:
    """Name the adapted backtrader class whose code raised inside a Cerebro, if one did."""
    try:
        yield
    except OwtError:
        raise
    except Exception as error:
        owners = [frame.f_locals.get("self") for frame, _ in walk_tb(error.__traceback__)]
        for component in components:
            if any(isinstance(owner, getattr(component, "adapted", ())) for owner in owners):
                raise blamed(component, error, bar() if bar() >= 0 else None) from error
        raise
