"""Intervals must hold the truth about as often as they say, though windows overlap."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter
from scipy.stats import norm

import owt_bt
from owt_bt.studies.bootstrap import Blocks

LENGTH, HISTORIES = 30, 2000


def gains_of_holding(windows, step):
    """On random walks, the last price over the first in log terms. Its true mean is 0."""
    returns = np.random.default_rng(0).normal(size=(HISTORIES, (windows - 1) * step + LENGTH))
    return sliding_window_view(returns, LENGTH, axis=1)[:, ::step].sum(axis=2)


def blocks(windows, step, feeds=1, seed=0):
    starts = np.tile(np.arange(windows) * step, feeds)
    return Blocks(starts, starts + LENGTH - 1, seed)


def coverage(interval, truth):
    _, low, high = interval
    return np.mean((low <= truth) & (truth <= high))


@pytest.mark.parametrize(
    ("windows", "step"), [(3, 30), (6, 10), (12, 10), (40, 10), (160, 10), (100, 30), (400, 2)]
)
def test_coverage_is_near_95_percent(windows, step):
    assert (
        0.93 < coverage(blocks(windows, step).interval(gains_of_holding(windows, step)), 0) < 0.97
    )


def test_coverage_of_a_skewed_mean():
    losses = np.maximum(gains_of_holding(160, 10), 0)
    assert 0.93 < coverage(blocks(160, 10).interval(losses), np.sqrt(LENGTH / (2 * np.pi))) < 0.97


def test_coverage_of_a_difference_when_wild_spells_outlast_the_windows():
    shocks = np.random.default_rng(1).normal(0, 0.1, (HISTORIES, 160))
    gains = gains_of_holding(160, 10) * np.exp(lfilter([1], [1, -0.97], shocks))
    assert 0.93 < coverage(blocks(160, 10).interval(gains), 0) < 0.97


def test_copies_of_a_feed_are_no_more_evidence():
    copies = np.tile(gains_of_holding(160, 10), 4)
    assert 0.93 < coverage(blocks(160, 10, feeds=4).interval(copies), 0) < 0.97


@pytest.mark.parametrize(("windows", "step"), [(40, 10), (211, 10), (100, 30), (400, 2)])
@pytest.mark.parametrize("cut", [1.65, 2.2])
def test_coverage_when_few_windows_differ(windows, step, cut):
    """Only one window in 20, or in 70, has a loss. A history with none has nothing to go by."""
    losses = np.minimum(gains_of_holding(windows, step) / np.sqrt(LENGTH) + cut, 0)
    losses = losses[losses.any(axis=1)]
    interval = _, low, high = blocks(windows, step).interval(losses)
    assert coverage(interval, cut * norm.sf(cut) - norm.pdf(cut)) > 0.93
    assert np.all((losses.min(axis=1) < low) & (high <= 0))


def test_a_guard_that_seldom_acts_gets_an_interval_within_its_windows():
    guarded = {"name": "twap", "label": "guarded", "guard": True, "trust": 0.5}
    feed = {"name": "ecb", "pair": "USD/EUR", "end": "2024-12-31"}
    study = owt_bt.study({"feed": feed, "strategies": [guarded, "twap"]})
    row = study.summary.iloc[0]
    assert (row["windows"], row["vs_baseline_bps"]) == (211, pytest.approx(-1.1, abs=0.05))
    assert -50 < row["vs_baseline_bps_low"] < -1.1 < 0 < row["vs_baseline_bps_high"] < 9.5
    assert row["within_noise"]


def test_only_the_seed_moves_an_interval():
    values = np.exp(gains_of_holding(160, 10)[:5] / 4)
    first, again, other = (blocks(160, 10, seed=seed).interval(values)[1] for seed in (0, 0, 1))
    assert (first == again).all()
    assert (first != other).any()


def test_windows_that_all_overlap_get_no_interval(walk):
    result = owt_bt.study({"warmup": 30, "study": {"window": 50, "step": 5}}, prices=walk(120))
    assert result.to_dict()["results"][0]["mean_ratio_ci"] == [None, None]
    assert result.summary["within_noise"].all()
    assert any("anecdote" in note for note in result.notes)


def test_differences_are_paired(walk):
    """Two settings that move together are told apart, though their own intervals overlap."""
    near = [{"name": "profile", "label": str(t), "trust": t} for t in (0.2, 0.21)]
    study = {"window": 20, "baseline": "0.2"}
    config = {"predictor": {"name": "noisy-oracle", "error": 0}, "strategies": near, "study": study}
    base, other = (row for _, row in owt_bt.study(config, prices=walk(900)).summary.iterrows())
    assert base["mean_ratio_low"] < other["mean_ratio"] < base["mean_ratio_high"]
    assert not other["within_noise"]
