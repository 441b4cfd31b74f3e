"""The experiments on worst-case sequences: a climb from 1 to a peak, then a crash back to 1."""

from typing import Any

import numpy as np
import pandas as pd

from owt_bt.backtest.api import run
from owt_bt.backtest.result import Result
from owt_bt.experiments.experiment import Claim, Experiment
from owt_bt.experiments.settings import ADA_PO, BAND, PO, PROFILE, ROBUSTNESS, ROUNDING
from owt_bt.theory import StepProfile, band_profile, best_robustness

M = 100.0
STEP = 0.01
PREDICTION = 67.8
_APPENDIX_STEPS = ((20, 7), (35, 5), (50, 3), (70, 3.5), (M, 4))


def ramp(peak: float, prediction: float, *strategies: dict[str, Any]) -> Result:
    config = {
        "feed": {"name": "ramp", "peak": peak, "step": STEP},
        "bounds": {"name": "fixed", "low": 1, "high": M},
        "predictor": {"name": "fixed", "value": prediction},
        "strategies": strategies,
    }
    return run(config, engine="fast")


def profile() -> Experiment:
    start, end = (1 - BAND) * PREDICTION, (1 + BAND) * PREDICTION
    steps = band_profile(start, end, ROBUSTNESS, M).steps
    t2, least = float(steps[1].ratio), float(best_robustness(M))
    return Experiment(
        "profile",
        "The profile",
        f"Section 6. Rates run from 1 to {M:g} and the prediction is {PREDICTION}. The profile "
        f"asks for r = {ROBUSTNESS:g}, and for the least feasible t2 within {BAND:.0%} of the "
        "prediction.",
        [
            Claim("r*, the best robustness", "close below r = 4", f"{least:.4f}", 3.5 < least < 4),
            Claim("t2, the ratio in the band", "below 4", f"{t2:.4f}", t2 < ROBUSTNESS),
        ],
        {"prediction": PREDICTION, "r_star": least, "t2": t2},
        pd.DataFrame(steps, dtype=float),
    )


def worst_case() -> Experiment:
    result = ramp(M, PREDICTION, PO, PROFILE, ADA_PO)
    curves = pd.DataFrame({o.label: _ratio_by_peak(o.series) for o in result.results})
    exact = ramp(PREDICTION, PREDICTION, PO, PROFILE)
    c, t2 = exact["po"].guarantee, exact["profile"].guarantee
    assert c is not None and t2 is not None
    hit, smooth_hit = exact["po"].ratio, exact["profile"].ratio
    miss = ramp(PREDICTION - STEP, PREDICTION, PO)["po"].ratio
    in_band = curves["profile"][np.abs(curves.index / PREDICTION - 1) < BAND - ROUNDING]
    worst, apart = curves.to_numpy().max(), (curves["ada-po"] / curves["po"] - 1).abs().max()
    return Experiment(
        "worst-case",
        "Worst-case sequences",
        f"Section 6. The rate climbs from 1 to each peak in steps of {STEP}, and crashes to 1.",
        [
            Claim(f"PO, peak {STEP} under the prediction", "r = 4", f"{miss:.4f}", _near(miss, 4)),
            Claim(
                "PO, exact prediction (c)",
                "better than PROFILE",
                f"{hit:.4f} against {smooth_hit:.4f}",
                hit < smooth_hit,
            ),
            Claim(
                "PROFILE, anywhere in the band",
                "t2",
                f"{in_band.min():.4f} to {in_band.max():.4f}",
                _near(in_band.min(), t2) and _near(in_band.max(), t2),
            ),
            Claim("the worst ratio of all", "r = 4", f"{worst:.4f}", _near(worst, 4)),
            Claim("ADA-PO against PO", "the same", f"within {apart:.2%}", _near(1 + apart, 1)),
        ],
        {"prediction": PREDICTION, "c": c, "t2": t2, "po_near_miss": miss},
        curves.reset_index(names="peak"),
        [
            f"On a continuous climb c is {c:.4f} and t2 is {t2:.4f}. A climb in steps sells each "
            "part a little higher, so its ratios are a little lower."
        ],
    )


def threshold() -> Experiment:
    steps = [{"up_to": end, "ratio": ratio} for end, ratio in _APPENDIX_STEPS]
    strategy = ramp(M, PREDICTION, {"name": "profile", "steps": steps})["profile"]
    asked = strategy.bound.policy.profile
    assert asked is not None
    climb = strategy.series.query("price < @M")[:-1]
    need, most = float(asked.need()), (climb["floor_ratio"] / climb["guarantee"]).max()
    sales = pd.Series(strategy.trades.amount, strategy.trades.price).iloc[:-1]
    rates = sales.index.to_numpy()
    blocks = sales.index[sales > 0.01].tolist()
    pauses = rates[:-1][np.diff(rates) > 2 * STEP].round(1).tolist()
    falls, rises = _edges(asked, -1), _edges(asked, +1)
    return Experiment(
        "threshold",
        "The threshold function",
        "Appendix B. The profile asks for 7, 5, 3, 3.5 and 4, with edges at the rates 20, 35, 50 "
        "and 70. Φ is the rate at which selling goes on once a share is sold.",
        [
            Claim("the profile", "feasible", f"takes {need:.2%} of the budget", need <= 1),
            Claim("the ratio over the profile", "at most 1", f"{most:.4f}", most <= 1 + ROUNDING),
            Claim("Φ is flat", "where the profile falls", _at(blocks), blocks == falls),
            Claim("Φ jumps", "where the profile rises", _at(pauses), pauses == rises),
        ],
        {"budget_needed": need, "best_scale": float(asked.best_scale())},
        pd.DataFrame({"rate": climb["price"].to_numpy(), "share": climb["share"].to_numpy()}),
    )


def _ratio_by_peak(series: pd.DataFrame) -> "pd.Series[float]":
    """No algorithm sees a crash coming, so one full climb holds the result of every shorter one."""
    return series[:-1].set_index("price")["floor_ratio"]


def _near(ratio: Any, expected: float) -> bool:
    """A climb in steps is kinder than a continuous one, by less than a step in each unit."""
    return bool(abs(ratio / expected - 1) < STEP / 2)


def _edges(asked: StepProfile, direction: int) -> list[float]:
    starts, _, ratios = np.array(asked.steps).T
    return starts[1:][np.sign(np.diff(ratios)) == direction].tolist()


def _at(rates: list[float]) -> str:
    return "at " + " and ".join(f"{rate:g}" for rate in rates)
