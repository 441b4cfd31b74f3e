"""What studies find on real prices: the tables of docs/reference/findings.md.

    python benchmarks/findings.py           the ECB's rates alone, which need no file
    python benchmarks/findings.py FOLDER    also each daily or hourly CSV file in FOLDER

Each figure is `ratio - 1` over TWAP's, as a geometric mean over the series, so below 1 beats TWAP.
"""

import argparse
from math import ceil, sqrt
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import owt_bt
from owt_bt.components.history import recent_volatility
from owt_bt.extension.by_name import build
from owt_bt.plugins.noisy_oracle import NoisyOracle
from owt_bt.theory.numbers import Array

DRAWS = 2000
ECB_END = "2025-12-31"  # so that a later copy of the rates gives the same figures
ECB_PAIRS = ("USD/EUR", "GBP/EUR", "JPY/EUR", "CHF/EUR", "AUD/EUR", "CAD/EUR")
GOOD = {"name": "noisy-oracle", "error": 0.1, "unit": "volatility"}
POOR = {"name": "lookback-max", "window": 90}
SKILL = 0.4
STRATEGIES = [
    {"label": "`po`, good forecast", "name": "po", "predictor": GOOD},
    {"label": "`profile`, good forecast", "name": "profile", "predictor": GOOD},
    {"label": "`po`, poor forecast", "name": "po", "predictor": POOR},
    {"label": "`profile`, poor forecast", "name": "profile", "predictor": POOR},
    {"label": "`peak-tracker`, guarded", "name": "peak-tracker", "guard": True},
    {"label": "`threat`", "name": "threat"},
    {"name": "twap"},
]


class Biased(NoisyOracle):
    """The oracle, always 5% too high."""

    name = "biased"

    def predict(self, history: pd.DataFrame) -> float:
        return 1.05 * super().predict(history)


class BestSoFar(owt_bt.Predictor):
    """It looks accurate late in a run, and knows nothing."""

    name = "best-so-far"

    def predict(self, history: pd.DataFrame) -> float:
        return self.run.best_price


class LastPrice(NoisyOracle):
    """The expected last price, given a glimpse of it that has the correlation `SKILL`."""

    name = "last-price"

    def predict(self, history: pd.DataFrame) -> owt_bt.Prediction:
        price, spread = self.run.best_price, recent_volatility(history["close"].to_numpy()[:-1])
        microseconds = history.index[-1].value // 1000
        draw = np.random.default_rng([self.seed, self.run.bar, microseconds]).standard_normal()
        noise = spread * sqrt(self.run.bars_left * (1 / SKILL**2 - 1)) * draw
        glimpse = np.log(self.run.future[-1] / price) + noise
        return owt_bt.Prediction(price * np.exp(SKILL**2 * glimpse), of="last")


FORECASTS = {
    "hindsight, error 0.1": GOOD,
    "hindsight, error 0.5": GOOD | {"error": 0.5},
    "the same, 5% too high": GOOD | {"name": "biased", "error": 0.5},
    "hindsight, error 1": GOOD | {"error": 1},
    "the high of the last 90 bars": POOR,
    "the best price so far, every 10 bars": {"name": "best-so-far", "every": 10},
    "none": {"name": "volatility"},
    f"the last price, stated skill {SKILL}": {"name": "last-price"},
}
LEARNERS = [
    {"label": f"`{name}`: {label}", "name": name, "predictor": predictor}
    | ({"skill": SKILL} if name == "bayes" and "stated" in label else {})
    for label, predictor in FORECASTS.items()
    for name in ("profile", "bayes")
]


def main() -> None:
    files, ecb = given_files(__doc__), ecb_feeds(ECB_PAIRS)
    show(ecb, [*LEARNERS, {"name": "twap"}], warmup=1250)
    show(ecb, STRATEGIES, warmup=250)
    if files:
        show([*ecb, *files], STRATEGIES, warmup=250)


def ecb_feeds(pairs: tuple[str, ...]) -> list[dict[str, Any]]:
    return [{"name": "ecb", "pair": pair, "end": ECB_END} for pair in pairs]


def given_files(usage: str) -> list[dict[str, Any]]:
    """The feeds in the folder that the command line names, if it names one."""
    parser = argparse.ArgumentParser(description=usage.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, help="a folder of price files")
    folder = parser.parse_args().folder
    paths = sorted(folder.glob("*.csv")) if folder else []
    return list(filter(is_hourly_or_slower, [{"name": "csv", "path": path} for path in paths]))


def is_hourly_or_slower(feed: dict[str, Any]) -> bool:
    return build("feed", feed).read().times.diff().median() >= pd.Timedelta(hours=1)


def show(
    feeds: list[Any], strategies: list[Any], warmup: int, side: str = "sell", window: int = 90
) -> None:
    study = {"feeds": feeds, "window": window, "step": max(window // 3, 30)}
    config = {"side": side, "warmup": warmup, "strategies": strategies, "study": study}
    result = owt_bt.study(config, plugins=[Biased, BestSoFar, LastPrice])
    windows = result.windows[result.windows["left_out"].isna()]
    excess = result.runs().pivot(index="row", columns="window", values="ratio").to_numpy() - 1
    series = pd.factorize(windows["feed"])[0]

    # Whole calendar years are drawn, the same for every series and strategy.
    years = list(windows.groupby(windows["first_time"].dt.year).indices.values())
    drawn = []
    for picks in np.random.default_rng(0).integers(len(years), size=(DRAWS, len(years))):
        taken = np.concatenate([years[pick] for pick in picks])
        if len(np.unique(series[taken])) == series.max() + 1:
            drawn.append(relative(excess[:, taken], series[taken]))
    low, high = np.quantile(drawn, [0.025, 0.975], axis=0)
    figures = relative(excess, series)

    print(f"\n{', '.join(windows['feed'].unique())}")
    print(f"{len(windows):,} windows to {windows['last_time'].max():%Y-%m-%d}, ", end="")
    print(f"{len(years)} years, {len(drawn)} draws that hold every series\n")
    print("| strategy | mean | worst tenth |\n|---|---|---|")
    for row, label in enumerate(result.summary.index[:-1]):
        cells = zip(figures[row], low[row], high[row], strict=True)
        print(f"| {label} |", *("{:.2f} ({:.2f} to {:.2f}) |".format(*cell) for cell in cells))
    print("", *(f"note: {note}" for note in result.notes), sep="\n")


def relative(excess: Array, series: Array) -> Array:
    """For each row, the mean and the worst tenth's mean, over those of the last row."""
    logs = []
    for each in np.unique(series):
        ranked = np.sort(excess[:, series == each])
        tail = ranked[:, -ceil(ranked.shape[1] / 10) :]
        both = np.stack([ranked.mean(axis=1), tail.mean(axis=1)], axis=1)
        logs.append(np.log(both / both[-1]))
    return np.exp(np.mean(logs, axis=0))


if __name__ == "__main__":
    main()
