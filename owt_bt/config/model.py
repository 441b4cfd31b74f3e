"""The config: every setting of a run, validated."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from os import PathLike, fspath
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ModelWrapValidatorHandler, model_validator

from owt_bt.base.options import Options, option_error
from owt_bt.base.validation import explained
from owt_bt.components.bounds import Bounds
from owt_bt.components.policy import Policy
from owt_bt.components.predictor import Predictor
from owt_bt.config.feed_spec import FeedSpec
from owt_bt.config.fills_options import ACTUAL, FillsOptions
from owt_bt.config.horizon_options import HorizonOptions
from owt_bt.config.overrides import as_written, assigned
from owt_bt.config.paper_options import PaperOptions
from owt_bt.config.plan_options import PlanOptions
from owt_bt.config.study_options import StudyOptions
from owt_bt.config.yaml_file import Source
from owt_bt.engines.adapters import AnalyzerOptions
from owt_bt.extension.loading import resolved_plugin
from owt_bt.extension.pickling import portable
from owt_bt.extension.registry import Registry, active_registry, using
from owt_bt.market.side import Side
from owt_bt.trading.execution_options import Execution

DEFAULT_STRATEGIES: Any = ("threat", "po", "profile", "ada-po", "twap")
_DEFAULT_BOUNDS: Any = "volatility"


class Config(Options):
    """The settings of a run. Only `feed` is required.

    Its fields are the keys of a config file. Make one with `load_config`, and a changed copy
    with `with_values`.
    """

    feed: FeedSpec | None = None
    """Where the prices come from. A path alone means that file."""
    horizon: HorizonOptions | None = None
    """When the conversion starts, and how long it lasts. The default is the whole feed."""
    warmup: Annotated[int, Field(ge=0)] | None = None
    """The first bars are history for bounds and predictors, and are not traded. The default is
    none if nothing needs history, else a fifth of the bars, at most 250. It grows if `bayes`
    has a predictor to learn from. With a `horizon` it is the most bars before it to use, and the
    default is 250 in place of that fifth."""
    side: Side = Side.SELL
    """`sell` units for cash, or `buy` them with it."""
    budget: Annotated[float, Field(gt=0, le=1e30)] = 1.0
    """The units to sell, or the cash to spend."""
    bounds: Bounds = Field(_DEFAULT_BOUNDS, validate_default=True)
    """The range that prices are assumed to stay in. Guarantees hold only inside it."""
    predictor: Predictor | None = None
    """The forecast of the best price. The default is `volatility`."""
    strategies: tuple[Policy, ...] = Field(DEFAULT_STRATEGIES, validate_default=True, min_length=1)
    """What to compare. Each converts the whole budget on its own."""
    execution: Execution = Execution()
    """Costs, order sizes, and how orders fill."""
    fills: FillsOptions | None = None
    """Your real trades, which `run` and `today` score as `actual`. A path alone means that file."""
    engine: Literal["backtrader", "fast"] = "backtrader"
    """`backtrader` or `fast`. Both give the same fills."""
    analyzers: tuple[AnalyzerOptions, ...] = ()
    """backtrader Analyzers to run beside each strategy."""
    plugins: tuple[Any, ...] = ()
    """`.py` files and modules to load. Naming one runs its code."""
    study: StudyOptions | None = None
    """For `owt-bt study`."""
    plan: PlanOptions | None = None
    """For `owt-bt plan`."""
    paper: PaperOptions | None = None
    """For `owt-bt paper`."""

    _registry: Registry | None = None
    _source: Source = Source()

    @classmethod
    def _build(cls, given: Any, handler: ModelWrapValidatorHandler[Any]) -> Any:
        if not isinstance(given, dict):
            return handler(given)
        # A section that is left empty, as when its lines are commented out, takes its defaults.
        given = {key: value for key, value in given.items() if value is not None}
        registry = active_registry()
        if "plugins" in given:
            given["plugins"] = _plugin_list(given["plugins"])
            registry = Registry(given["plugins"]) if given["plugins"] else registry
        with using(registry):
            config = super()._build(given, handler)
        config._registry = registry
        return config

    @model_validator(mode="after")
    def _labels_differ(self) -> Self:
        titles = [policy.title for policy in self.strategies]
        for index, title in enumerate(titles):
            if self.fills and title == ACTUAL:
                problem = f"{ACTUAL!r} is the label of the trades in `fills`. Choose another"
                raise option_error(problem, "strategies", index)
            if title in titles[:index]:
                raise option_error(
                    f"two strategies have the label {title!r}. Give one a `label` of its own",
                    "strategies",
                    index,
                )
        return self

    @property
    def registry(self) -> Registry:
        return self._registry or active_registry()

    def __getstate__(self) -> dict[Any, Any]:
        """The plugins come first, as the options may hold instances of their classes."""
        state = super().__getstate__()
        fields = state.pop("__dict__") | {"plugins": tuple(map(portable, self.plugins))}
        return state | {"__dict__": fields}

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        memo = {} if memo is None else memo
        memo.update({id(plugin): plugin for plugin in self.plugins})  # code is never copied
        return super().__deepcopy__(memo)

    def locating(self) -> AbstractContextManager[None]:
        """Give each ConfigError raised inside the file and line of its key."""
        return self._source.locating()

    def with_values(self, values: Mapping[str, Any]) -> "Config":
        """A copy with other values at some dotted keys, such as `strategies.po.trust`."""
        data, keeps_plugins = as_written(self), "plugins" not in values
        if keeps_plugins:
            data.pop("plugins", None)  # they are loaded already, and must not run again
        with using(self.registry):
            changed = validated(data, values, self._source)
        return changed.model_copy(update={"plugins": self.plugins}) if keeps_plugins else changed

    def to_dict(self) -> dict[str, Any]:
        """Classes that were passed as plugins are left out: they have to be passed again."""
        data = super().to_dict()
        return data | {"plugins": [plugin for plugin in self.plugins if isinstance(plugin, str)]}


def validated(data: dict[str, Any], values: Mapping[str, Any], source: Source) -> Config:
    """The config that `data` describes, with `values` set at their dotted keys."""
    for dotted, value in values.items():
        parts = dotted.replace("[", ".").replace("]", "").split(".")
        if parts[0] == "strategies" and data.get("strategies") is None:
            data["strategies"] = DEFAULT_STRATEGIES
        with source.locating():
            data, key = assigned(data, parts, value)
        source = replace(source, overridden=(*source.overridden, key))
    with source.locating(), explained():
        config = Config.model_validate(data)
    config._source = source
    return config


def source_of(config: Config) -> Source:
    """The file that it was read from, and the keys that were changed since."""
    return config._source


def _plugin_list(given: Any) -> tuple[Any, ...]:
    plugins = []
    for plugin in given if isinstance(given, list | tuple) else [given]:
        if plugin is None or isinstance(plugin, int | float | dict | list):
            raise option_error("must be a list of `.py` files and module names", "plugins")
        is_name = isinstance(plugin, str | PathLike)
        plugins.append(resolved_plugin(fspath(plugin)) if is_name else plugin)
    return tuple(dict.fromkeys(plugins))
