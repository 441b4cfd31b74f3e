"""What studies find on real prices: the tables of docs/choosing.md.

    python benchmarks/findings.py           the ECB's rates alone, which need no file
    python benchmarks/findings.py FOLDER    also each daily or hourly CSV file in FOLDER

Each figure is `ratio - 1` over TWAP's, as a geometric mean over the series, so below 1 beats TWAP.
"""

import argparse
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import owt_bt
from owt_bt.extension.by_name import build
from owt_bt.theory.numbers import Array

DRAWS = 2000
ECB_END = "2025-12-31"  # so that a later copy of the rates gives the same figures
ECB_PAIRS = ("USD/EUR", "GBP/EUR", "JPY/EUR", "CHF/EUR", "AUD/EUR", "CAD/EUR")
GOOD = {"name": "noisy-oracle", "error": 0.1, "unit": "volatility"}
POOR = {"name": "lookback-max", "window": 90}
STRATEGIES = [
    {"label": "`po`, good forecast", "name": "po", "predictor": GOOD},
    {"label": "`profile`, good forecast", "name": "profile", "predictor": GOOD},
    {"label": "`po`, poor forecast", "name": "po", "predictor": POOR},
    {"label": "`profile`, poor forecast", "name": "profile", "predictor": POOR},
    {"label": "`peak-tracker`, guarded", "name": "peak-tracker", "guard": True},
    {"label": "`threat`", "name": "threat"},
    {"name": "twap"},
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, help="a folder of price files")
    folder = parser.parse_args().folder
    ecb = [{"name": "ecb", "pair": pair, "end": ECB_END} for pair in ECB_PAIRS]
    show(ecb)
    if folder:
        files = [{"name": "csv", "path": path} for path in sorted(folder.glob("*.csv"))]
        show([*ecb, *filter(is_hourly_or_slower, files)])


def is_hourly_or_slower(feed: dict[str, Any]) -> bool:
    return build("feed", feed).read().times.diff().median() >= pd.Timedelta(hours=1)


def show(feeds: list[dict[str, Any]]) -> None:
    study = {"feeds": feeds, "window": 90, "step": 30}
    result = owt_bt.study({"warmup": 250, "strategies": STRATEGIES, "study": study})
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
