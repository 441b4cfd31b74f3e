"""backtrader classes as components: their `params` become options that a config can set."""

import inspect
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from traceback import walk_tb
from typing import Any, ClassVar, cast

import backtrader as bt
from pydantic import create_model

from owt_bt.components.policy import Needs, Policy
from owt_bt.engines.strategy import OneWayStrategy
from owt_bt.errors import OwtError, PluginError
from owt_bt.extension.attribution import attribute_errors, attributed
from owt_bt.extension.by_name import NamedComponent
from owt_bt.extension.component import Component
from owt_bt.market.terms import Moment

RUN_PARAMS = ("low", "high", "prediction", "side", "budget")
"""A plain Strategy that declares one of these params is given the run's value."""

# Params have no declared types, and one that defaults to 1 is as often a size as a count.
_OPTION_TYPES: dict[type[Any], Any] = {bool: bool, int: int | float, float: float, str: str}


class AnalyzerOptions(NamedComponent):
    """A backtrader Analyzer, and its params."""

    kind: ClassVar[str] = "analyzer"
    adapted: ClassVar[type[Any]]


class MirrorPolicy(Policy):
    """Its target is what a plain backtrader Strategy has converted on a broker of its own."""

    ignores_bounds = True
    adapted: ClassVar[type[Any]]
    _converted: Callable[[], float]

    def needs(self) -> Needs:
        return Needs.PREDICTOR if hasattr(self.adapted.params, "prediction") else Needs.NOTHING

    def follow(self, converted: Callable[[], float]) -> None:
        self._converted = converted

    def target(self, now: Moment) -> float:
        return self._converted()


def is_plain_policy(policy: type[Policy]) -> bool:
    """Whether the policy is all there is, with no backtrader code of a user's around it."""
    return not hasattr(policy, "adapted")


@cache
def as_component(cls: type[Any]) -> type[Component] | None:
    """The class that holds the options of a Strategy or an Analyzer."""
    if issubclass(cls, OneWayStrategy):
        return _one_way_model(cls)
    if issubclass(cls, bt.Strategy):
        return _model(cls, MirrorPolicy, _params(cls, but=RUN_PARAMS), cls)
    return _analyzer_model(cls) if issubclass(cls, bt.Analyzer) else None


def _one_way_model(cls: type[Any]) -> type[Component]:
    if not hasattr(cls, "policy"):
        raise PluginError(f"{cls.__name__} has no policy. Add `policy = YourPolicy` to the class.")
    params = _params(cls, but=cast(Any, OneWayStrategy.params)._getkeys())
    added = [vars(base) for base in cls.__mro__ if base not in OneWayStrategy.__mro__]
    has_code = any(inspect.isfunction(value) for body in added for value in body.values())
    if "policy" in vars(cls) and not (has_code or params or "name" in vars(cls)):
        return cls.policy

    class Started(OneWayStrategy):
        def __init__(self, **options: Any) -> None:
            """What `cls` reaches if it calls `super().__init__()`, which it need not."""

    class Configured(cls, Started):
        def __init__(self, _policy: Policy) -> None:
            for key in params:
                setattr(self.p, key, getattr(_policy, key))
            OneWayStrategy.__init__(self, _policy)
            super().__init__()

    return _model(cls, cls.policy, params, Configured)


def _analyzer_model(cls: type[Any]) -> type[Component]:
    class Answerable(cls):
        def get_analysis(self) -> Any:
            with attribute_errors(
                model.model_construct()
            ):  # it is asked after the Cerebro has stopped
                return super().get_analysis()

    model = _model(cls, AnalyzerOptions, _params(cls), Answerable)
    return model


def _params(cls: type[Any], but: Collection[str] = ()) -> dict[str, Any]:
    return {key: value for key, value in cls.params._getitems() if key not in but and key[0] != "_"}


def _model(
    cls: type[Any], base: type[Component], params: dict[str, Any], adapted: type[Any]
) -> type[Component]:
    taken = params.keys() & {*base.model_fields, *dir(base), "name"}
    if taken:
        raise PluginError(
            f"{cls.__name__} has a param named {min(taken)!r}, which every {base.kind} already "
            "has. Rename it."
        )
    fields: dict[str, Any] = {
        key: (_OPTION_TYPES.get(type(value), Any), value) for key, value in params.items()
    }
    model: Any = create_model(
        cls.__name__, __base__=base, __doc__=cls.__doc__, __module__=cls.__module__, **fields
    )
    model.written, model.adapted = cls, adapted
    model.name = vars(cls).get("name", cls.__name__)
    return model


@contextmanager
def attribute_adapted_errors(
    components: Iterable[Component], bar: Callable[[], int]
) -> Iterator[None]:
    """Name the adapted backtrader class whose code raised inside a Cerebro, if one did."""
    try:
        yield
    except OwtError:
        raise
    except (Exception, SystemExit) as error:
        owners = [frame.f_locals.get("self") for frame, _ in walk_tb(error.__traceback__)]
        for component in components:
            if any(isinstance(owner, getattr(component, "adapted", ())) for owner in owners):
                raise attributed(component, error, bar() if bar() >= 0 else None) from error
        raise
