"""The experiments on BTC prices."""

from dataclasses import replace

import numpy as np
import pandas as pd

from owt_bt.backtest.api import run
from owt_bt.backtest.result import Result
from owt_bt.base.times import brief
from owt_bt.experiments.bitcoin_prices import DAILY, MINUTES
from owt_bt.experiments.experiment import Claim, Experiment, gain, lies_within, percent_range
from owt_bt.experiments.settings import ADA_PO, BAND, PO, PROFILE, ROUNDING

_LOW, _HIGH = 1000, 100_000
_SEQUENCE, _WARMUP = 1000, 200

_DAILY_PROFILE = Experiment(
    "daily-profile",
    "PROFILE on daily BTC",
    f"Section 6. Of {_SEQUENCE:,} daily closes, the highest of the first {_WARMUP} is the "
    "prediction and the rest are traded. The paper does not say how prices become rates: the "
    f"bounds here are {_LOW:,} and {_HIGH:,}. The ratio at each new high values what is unsold at "
    "the lower bound.",
)
_DAILY_ADAPTIVE = Experiment("daily-ada-po", "ADA-PO on daily BTC", "Section 6. The same run.")
_DAILY = (_DAILY_PROFILE, _DAILY_ADAPTIVE)
_MINUTES = Experiment(
    "minutes",
    "20 sequences of BTC minutes",
    f"Appendix E. Each {_SEQUENCE:,} minutes are traded as the daily closes are. A sequence's gain "
    f"is the mean of 1 − PROFILE's ratio / PO's over its new highs within {BAND:.0%} of the "
    "prediction.",
)


def daily(closes: "pd.Series[float] | None") -> list[Experiment]:
    if closes is None:
        return [replace(e, skipped=DAILY.way_to_run) for e in _DAILY]
    result = _traded(closes)
    prediction, highs = _prediction(result), _by_bar(result).drop_duplicates("high")
    final = result.summary["ratio"].to_dict()
    numbers = {"prediction": prediction, "ratios": final}

    below = highs[highs["high"] < prediction]
    brittle = _worse("worst ratio in the band", highs[highs["in_band"]], "po", "profile")
    more_brittle = _worse("worst ratio below the prediction", below, "ada-po", "po")
    above = highs[highs["high"] > prediction]
    wins = int((above["ada-po"] < above["po"] - ROUNDING).sum())
    dominant = Claim(
        "ADA-PO beats PO above the prediction",
        "at every high",
        f"{wins} of {len(above)}",
        wins == len(above) if len(above) else None,
    )

    def ended(label: str) -> Claim:
        ours = f"PO {final['po']:.4f}, {label.upper()} {final[label]:.4f}"
        return Claim("final ratio", "not given", ours)

    smooth, adaptive = (replace(e, numbers=numbers, data=highs) for e in _DAILY)
    return [
        replace(smooth, claims=[brittle, ended("profile")], notes=[_dates(closes), *result.notes]),
        replace(adaptive, claims=[dominant, more_brittle, ended("ada-po")]),
    ]


def minutes(closes: "pd.Series[float] | None") -> Experiment:
    if closes is None:
        return replace(_MINUTES, skipped=MINUTES.way_to_run)
    results = [_traded(closes.iloc[at : at + _SEQUENCE]) for at in range(0, len(closes), _SEQUENCE)]
    table = pd.DataFrame(map(_gains, results)).assign(sequence=np.arange(len(results)) + 1)
    gains = table["gain"].dropna()
    wins, losses = gains[gains > ROUNDING], -gains[gains < -ROUNDING]
    wins_by_bar, final = (table["gain_by_bar"] > ROUNDING).sum(), table["final_gain"].abs().max()
    claims = [
        Claim("PROFILE wins", "12 of 20", f"{len(wins)} of {len(gains)}", len(wins) == 12),
        Claim("its gain then", "15% to 30%", percent_range(wins), lies_within(wins, 0.15, 0.3)),
        Claim("its loss otherwise", "at most 10%", percent_range(losses), not any(losses > 0.1)),
    ]
    notes = [
        f"{_dates(closes)} The paper does not give its own dates.",
        f"Averaged over all bars and not only new highs, PROFILE wins {wins_by_bar}. These gains "
        f"suppose a crash to {_LOW:,}: the real proceeds differ by at most {final:.1%}.",
    ]
    if breached := sum(result.breached for result in results):
        notes.append(f"In {breached} of the sequences the price left the bounds, and was clipped.")
    return replace(
        _MINUTES,
        claims=claims if len(gains) else [replace(claim, agrees=None) for claim in claims],
        numbers={
            "sequences": len(gains),
            "wins": len(wins),
            "largest_gain": gains.max(),
            "wins_by_bar": wins_by_bar,
            "largest_final_difference": final,
        },
        data=table,
        notes=notes,
    )


def _worse(about: str, highs: pd.DataFrame, label: str, than: str) -> Claim:
    paper, worst = f"{label.upper()}'s is higher", highs[[label, than]].max()
    if highs.empty:
        return Claim(about, paper, "no high came there")
    ours = ", ".join(f"{name.upper()} {worst[name]:.4f}" for name in (label, than))
    return Claim(about, paper, ours, bool(worst[label] > worst[than]))


def _traded(closes: "pd.Series[float]") -> Result:
    config = {
        "warmup": _WARMUP,
        "bounds": {"name": "fixed", "low": _LOW, "high": _HIGH},
        "predictor": "lookback-max",
        "strategies": [PO, PROFILE, ADA_PO],
    }
    return run(config, prices=closes, engine="fast")


def _prediction(result: Result) -> float:
    return float(result["po"].predictions["value"].iloc[0])


def _by_bar(result: Result) -> pd.DataFrame:
    """The highest price so far, and each strategy's ratio if the price crashed next."""
    high = result["po"].series["best_price"]
    ratios = {strategy.label: strategy.series["floor_ratio"] for strategy in result.results}
    in_band = (high / _prediction(result) - 1).abs() <= BAND
    return pd.DataFrame({"high": high, "in_band": in_band, **ratios})


def _gains(result: Result) -> dict[str, float]:
    near = _by_bar(result).query("in_band")
    gains = gain(near["po"], near["profile"])
    return {
        "gain": gains[~near["high"].duplicated()].mean(),
        "gain_by_bar": gains.mean(),
        "final_gain": gain(result["po"].ratio, result["profile"].ratio),
    }


def _dates(closes: "pd.Series[float]") -> str:
    return f"The prices run from {brief(closes.index[0])} to {brief(closes.index[-1])}."
