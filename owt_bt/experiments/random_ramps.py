"""PROFILE against PO on random worst-case sequences: one sample, and the long run."""

import numpy as np
import pandas as pd

from owt_bt.experiments.experiment import Claim, Experiment, gain, lies_within, percent_range
from owt_bt.experiments.ramps import M, ramp
from owt_bt.experiments.settings import BAND, PO, PROFILE, ROBUSTNESS
from owt_bt.theory import StepProfile, band_profile
from owt_bt.theory.numbers import Array

_SAMPLE = 100
_SAMPLES = 2000
_PAPERS_MEAN = 0.22


def random_ramps() -> Experiment:
    random = np.random.default_rng(0)
    predictions = random.uniform(1, M, (_SAMPLES, _SAMPLE))
    peaks = np.clip(predictions * random.uniform(1 - BAND, 1 + BAND, predictions.shape), 1, M)
    sample = pd.DataFrame(map(_traded, peaks[0].tolist(), predictions[0].tolist()))
    gains = sample["gain"]
    under, over = gains[sample["error"] < 0], -gains[sample["error"] > 0]
    high_under = gains[(sample["error"] < 0) & (sample["peak"] > ROBUSTNESS)]
    means = continuous_gain(peaks, predictions).mean(axis=1)
    mean, spread, as_high = means.mean(), means.std(ddof=1), np.mean(means >= _PAPERS_MEAN)
    return Experiment(
        "random-ramps",
        f"{_SAMPLE} random worst-case sequences",
        f"Section 6. The prediction is uniform from 1 to {M:g}, and the peak is uniform within "
        f"{BAND:.0%} of it, cut to the bounds. The gain is 1 − PROFILE's ratio / PO's. "
        "The seed is 0.",
        [
            Claim(
                "gain, peak under the prediction",
                "20% to 50%",
                percent_range(under),
                lies_within(under, 0.2, 0.5),
            ),
            Claim(
                "loss, peak over the prediction",
                "10% to 20%",
                percent_range(over),
                lies_within(over, 0.1, 0.2),
            ),
            Claim("better on average", "PROFILE", "PROFILE" if mean > 0 else "PO", bool(mean > 0)),
            Claim(
                "mean gain",
                f"{_PAPERS_MEAN:.0%}",
                f"{gains.mean():.1%}; {mean:.1%} in the long run",
                bool(abs(mean - _PAPERS_MEAN) <= 2 * spread),
            ),
        ],
        {
            "mean_gain": gains.mean(),
            "long_run_mean_gain": mean,
            "sample_deviation": spread,
            "share_reaching_paper": as_high,
        },
        sample,
        [
            f"The paper's mean is that of one sample. Of {_SAMPLES:,} such samples, worked out for "
            f"continuous climbs, {as_high:.1%} reach {_PAPERS_MEAN:.0%}. Their means have a "
            f"standard deviation of {100 * spread:.1f} points.",
            f"Little or nothing is sold below the rate {ROBUSTNESS:g}, so low peaks gain little. "
            f"For higher peaks under the prediction the gain is {percent_range(high_under)}.",
        ],
    )


def _traded(peak: float, prediction: float) -> dict[str, float]:
    po, profile = (strategy.ratio for strategy in ramp(peak, prediction, PO, PROFILE).results)
    error = peak / prediction - 1
    return {"prediction": prediction, "peak": peak, "error": error, "gain": gain(po, profile)}


def continuous_gain(peaks: Array, predictions: Array) -> Array:
    po, profile = (
        band_profile(predictions * (1 - band), predictions * (1 + band), ROBUSTNESS, M)
        for band in (0, BAND)
    )
    return gain(_ratio(po, peaks), _ratio(profile, peaks))


def _ratio(profile: StepProfile, peaks: Array) -> Array:
    """After a crash a seller has the highest floor that any step has asked for."""
    floors = [
        np.where(start <= peaks, np.minimum(end, peaks) / ratio, 1)
        for start, end, ratio in profile.steps
    ]
    return peaks / np.max(floors, axis=0, initial=1)
