"""The unit of work: every setting, played on a few neighbouring windows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import TypeVar

import numpy as np

from owt_bt.backtest.preparation import choose_bounds, run_start
from owt_bt.components.history import RunInfo
from owt_bt.config.model import Config
from owt_bt.errors import ConfigError, InputError, PluginError, below
from owt_bt.extension.component import Component
from owt_bt.market.bars import Bars
from owt_bt.market.price_paths import Tape
from owt_bt.market.side import Side
from owt_bt.market.terms import Game
from owt_bt.studies.batch import numbers_of, warnings_of
from owt_bt.studies.grid import Family, rows_in
from owt_bt.studies.store import COLUMNS, Part
from owt_bt.theory.numbers import Array
from owt_bt.trading.forecast import Forecast, forecast, informed

_T = TypeVar("_T")


@dataclass(frozen=True)
class Chunk:
    """Windows of `length` traded bars, which begin at the rows `starts` of `bars`."""

    bars: Bars
    windows: Array
    starts: Array
    length: int


def play(chunk: Chunk, families: list[Family]) -> tuple[Part, list[InputError]]:
    """The numbers of every row on the usable windows, and what was wrong with the others."""
    rows = rows_in(families)
    shape = (len(rows), len(chunk.windows))
    columns = {name: np.zeros(shape, dtype) for name, dtype in COLUMNS.items()}
    stage, warnings = _Stage(chunk), set[tuple[str, str]]()
    for _, sharing in groupby(sorted(families, key=_forecast_key), _forecast_key):
        said = None
        for family in sharing:
            games = stage.games(family.config)
            said = stage.forecasts(family) if said is None else said
            first = int(np.searchsorted(rows, family.rows.start))
            for batch, numbers in stage.played(family, games, said, stage.usable):
                for name, values in numbers.items():
                    columns[name][first : first + len(family.rows), batch] = values
            for window in stage.usable[:1]:
                warnings.update(warnings_of(family, informed(games[window], said[window].get(0))))
    usable, failed = stage.usable, dict(sorted(stage.failed.items()))
    columns = {name: values[:, usable] for name, values in columns.items()} if failed else columns
    reasons = {int(chunk.windows[window]): str(error) for window, error in failed.items()}
    part = Part(rows, chunk.windows[usable], columns, reasons, sorted(warnings))
    return part, list(failed.values())


def identity(component: Component | None) -> str:
    """The same for components that do the same. They need not be hashable."""
    return repr(component and (type(component), component.to_dict()))


def _forecast_key(family: Family) -> tuple[str, int, str]:
    return family.config.side, family.config.warmup or 0, identity(family.predictor)


class _Stage:
    """What the settings share on a chunk's windows. A window that fails once is out for all."""

    def __init__(self, chunk: Chunk) -> None:
        self.chunk = chunk
        self.failed: dict[int, InputError] = {}
        self._pasts: tuple[object, dict[int, tuple[Bars, RunInfo]]] = (None, {})
        self._games: dict[object, dict[int, Game]] = {}

    @property
    def usable(self) -> list[int]:
        return [window for window in range(len(self.chunk.starts)) if window not in self.failed]

    def games(self, config: Config) -> dict[int, Game]:
        key = config.side, config.warmup, identity(config.bounds)
        if key not in self._games:
            self._games[key] = self._each(config, lambda *past: choose_bounds(config, *past))
        return self._games[key]

    def forecasts(self, family: Family) -> dict[int, Forecast]:
        asked = family.predictor
        return self._each(family.config, lambda *past: forecast(asked, *past) if asked else {})

    def played(
        self, family: Family, games: dict[int, Game], said: dict[int, Forecast], batch: list[int]
    ) -> Iterator[tuple[list[int], dict[str, Array]]]:
        """A batch that fails is halved until the windows at fault are found."""
        if not batch:
            return
        try:
            tape = self._tape(family.config.side, batch)
            with below("strategies", family.strategy):
                numbers = numbers_of(
                    family, tape, [games[w] for w in batch], [said[w] for w in batch]
                )
        except (ConfigError, PluginError) as error:
            if len(batch) == 1:
                self._fail(batch[0], error)
                return
        else:
            yield batch, numbers
            return
        yield from self.played(family, games, said, batch[: len(batch) // 2])
        yield from self.played(family, games, said, batch[len(batch) // 2 :])

    def _each(self, config: Config, ask: Callable[[Bars, int, RunInfo], _T]) -> dict[int, _T]:
        warmup, length, answers = config.warmup or 0, self.chunk.length, {}
        if self._pasts[0] != (config.side, warmup):
            self._pasts = ((config.side, warmup), {})
        pasts = self._pasts[1]
        for window in self.usable:
            if window not in pasts:
                start = int(self.chunk.starts[window])
                bars = self.chunk.bars[start - warmup : start + length]
                pasts[window] = bars, run_start(config, bars, warmup, length - 1)
            try:
                answers[window] = ask(pasts[window][0], warmup, pasts[window][1])
            except (ConfigError, PluginError) as error:
                self._fail(window, error)
        return answers

    def _fail(self, window: int, error: InputError) -> None:
        if isinstance(error.__cause__, OSError | ImportError | MemoryError):
            raise error  # the fault is this machine's, and another would keep the window
        self.failed[window] = error

    def _tape(self, side: Side, batch: list[int]) -> Tape:
        return Tape.of(side, {name: prices[..., batch] for name, prices in self._prices.items()})

    @cached_property
    def _prices(self) -> dict[str, Array]:
        rows = np.arange(self.chunk.length)[:, None, None] + self.chunk.starts
        columns = self.chunk.bars.columns
        return {n: columns[n][rows] for n in ("open", "high", "low", "close") if n in columns}
