"""Which rows a sweep makes, what they are compared with, and what is refused."""

import tracemalloc
from operator import attrgetter
from types import SimpleNamespace

import backtrader as bt
import numpy as np
import pytest

import owt_bt
from owt_bt import ConfigError, Policy, Predictor
from owt_bt.strategies import ThreatPolicy
from owt_bt.studies import api, batch, measures, samples

STEPS = {"name": "profile", "label": "steps", "steps": [{"ratio": 2}], "scale": "best"}


@pytest.fixture
def swept(walk):
    def study(sweep, baseline="twap", **config):
        options = {"window": 20, "sweep": sweep, "baseline": baseline}
        return owt_bt.study({"warmup": 30, "study": options} | config, prices=walk(70))

    return study


def rows_by_label(result):
    return result.summary.index.value_counts().to_dict()


def test_a_bare_key_goes_to_the_strategies_that_use_it(swept):
    guarded = {"name": "now", "guard": True}
    strategies = ["threat", "profile", STEPS, "peak-tracker", guarded, "hold"]
    result = swept({"trust": np.array([0.1, 0.2]), "band": [0, 0.1, 0.2]}, strategies=strategies)
    expected = {"threat": 2, "profile": 6, "steps": 1, "peak-tracker": 1, "now": 2, "hold": 1}
    assert rows_by_label(result) == expected | {"twap": 1}
    params = [row["params"] for row in result.to_dict()["results"]]
    assert params[1:4] == [{"trust": 0.2}, {"trust": 0.1, "band": 0}, {"trust": 0.1, "band": 0.1}]
    assert params[-1] == {}


def test_a_strategy_with_its_own_robustness_keeps_it_and_says_so(swept):
    result = swept({"trust": [0.1, 0.2]}, strategies=[{"name": "po", "robustness": 2}, "profile"])
    assert rows_by_label(result) == {"po": 1, "profile": 2, "twap": 1}
    assert any(note.startswith("po: `trust` was not swept") for note in result.notes)


@pytest.mark.parametrize(
    ("sweep", "rows"),
    [
        ({"predictor.name": ["volatility", "lookback-max"]}, (1, 2, 1, 1)),
        ({"bounds.sigmas": [2, 3]}, (2, 2, 2, 1)),
        ({"side": ["sell", "buy"]}, (2, 2, 2, 2)),
        ({"strategies.po.trust": [0.1, 0.2]}, (1, 2, 1, 1)),
        ({"strategies[2].predictor.window": [5, 9]}, (1, 1, 2, 1)),
        ({"strategies.twap.guard": [False, True], "trust": [0, 0.1]}, (2, 2, 2, 4)),
    ],
)
def test_a_dotted_key_makes_rows_only_where_it_matters(swept, sweep, rows):
    own = {"name": "profile", "predictor": "lookback-max"}
    result = swept(sweep, strategies=["threat", "po", own])
    assert rows_by_label(result) == dict(
        zip(("threat", "po", "profile", "twap"), rows, strict=True)
    )


def test_settings_that_defeat_themselves_are_noted(swept):
    said = "profile: in some runs its band covers the whole range"
    assert any(note.startswith(said) for note in swept({"band": [0.9, 0.01]}).notes)
    assert not any(note.startswith(said) for note in swept({"band": [0.02, 0.01]}).notes)


def test_a_swept_baseline_is_met_at_the_same_value(swept):
    result = swept({"trust": [0.1, 0.5]}, baseline="po", strategies=["profile", "twap"])
    assert list(result.summary["baseline_row"]) == [3, 4, 3, 3, 4]
    assert any("also changes the baseline" in note for note in result.notes)


def test_swept_windows_and_feeds_each_get_their_own_windows():
    feed = {"name": "synthetic", "bars": 150}
    sweep = {"feed.seed": [1, 2], "study.window": [10, 30]}
    result = owt_bt.study({"feed": feed, "strategies": ["po"], "study": {"sweep": sweep}})
    for row in range(4):
        config = owt_bt.load_config({"feed": feed, "strategies": ["po"]}, result.params(row))
        alone = owt_bt.study(config).summary.iloc[0]
        for name in ("windows", "mean_ratio", "vs_baseline_bps_low"):
            assert result.summary[name].iloc[row] == alone[name]


def test_a_predictor_is_asked_once_for_each_window_whatever_the_grid(swept):
    asked = []

    class Counted(Predictor):
        name = "counted"

        def predict(self, history):
            asked.append(history.index[-1])
            return history["close"].max()

    sweep = {"trust": [0.1, 0.2], "bounds.sigmas": [2, 3], "execution.fee": [0, 0.001]}
    result = swept(sweep, predictor=Counted)
    assert asked == list(result.windows["first_time"])


def test_memory_does_not_follow_the_number_of_runs(walk, monkeypatch):
    monkeypatch.setattr(api, "MOST_RUNS_IN_MEMORY", 0)
    monkeypatch.setattr(samples, "CHUNK_CELLS", 20_000)
    monkeypatch.setattr(measures, "CELLS_AT_ONCE", 20_000)
    monkeypatch.setattr(batch, "BATCH_CELLS", 20_000)

    def peak(settings):
        sweep = {"trust": np.linspace(0, 1, settings)}
        config = {"warmup": 9, "strategies": ["threat"], "study": {"window": 4, "sweep": sweep}}
        tracemalloc.start()
        try:
            assert len(owt_bt.study(config, prices=walk(140)).summary) == settings + 1
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(2)  # imports
    ratios_alone = 8 * 128 * (2000 - 400)
    assert peak(2000) - peak(400) < ratios_alone / 2


@pytest.mark.parametrize(
    ("sweep", "said"),
    [
        ({"trust": [0.1, 2]}, "study.sweep.trust: must be less than or equal to 1, but is 2"),
        ({"trust": [2]}, "study.sweep.trust: must be less"),
        ({"trust": [True]}, "must be a number"),
        ({"trust": 0.1}, "study.sweep.trust: must be a list"),
        ({"trust": []}, "must be a list"),
        ({"trsut": [0.1]}, "Did you mean 'trust'"),
        ({"fee": [0.1]}, "Did you mean 'execution.fee'"),
        ({"bounds.sigmas": [1, -1], "warmup": [9]}, "study.sweep.bounds.sigmas: must be greater"),
        ({"bounds.sigma": [1]}, "Did you mean 'sigmas'"),
        ({"strategies.pro.trust": [0.1]}, "no strategy has the label 'pro'"),
        ({"strategies.po.band": [0.1]}, "unknown key 'band'"),
        ({"trust": [0.1], "robustness": [2]}, "set the same thing"),
        ({"trust": [0.1], "strategies.po.trust": [0.2]}, "another key of the sweep sets this"),
        ({"engine": ["fast"]}, "cannot be swept"),
        ({"label": ["a"]}, "cannot be swept"),
        ({"study.seed": [1]}, "cannot be swept"),
        ({"feed.seed": [1]}, "study.sweep.feed.seed"),
        ({"trust": np.linspace(0, 1, 1100), "band": range(1000)}, "makes 1,103,301 settings"),
        ({"warmup": range(999), "budget": range(999), "bounds.sigmas": range(999)}, "at most"),
    ],
)
def test_a_wrong_sweep_is_explained(swept, sweep, said):
    with pytest.raises(ConfigError, match=said):
        swept(sweep)


def test_too_many_runs_are_refused(walk):
    sweep = {"trust": np.linspace(0, 1, 500), "band": np.linspace(0, 1, 500)}
    with pytest.raises(ConfigError, match=r"runs \(settings times windows\)"):
        owt_bt.study({"study": {"window": 2, "sweep": sweep}}, prices=walk(2000))


def test_what_cannot_be_studied_is_explained(swept):
    class Events(bt.Strategy):
        pass

    with pytest.raises(ConfigError, match="Did you mean 'twap'"):
        swept({}, baseline="twapp")
    with pytest.raises(ConfigError, match="affects none"):
        swept({"trust": [0.1]}, strategies=["hold"])
    with pytest.raises(ConfigError, match="backtrader code"):
        swept({}, strategies=[Events])


def scaled_by_robustness(policy, now):
    return now.top / policy.r / 2


class Indirect(Policy):
    name = "indirect"

    def target(self, now):
        return scaled_by_robustness(self, now)


class Hidden(Policy):
    name = "hidden"

    def target(self, now):
        return now.top / attrgetter("r")(self) / 2


class Unconcerned(Policy):
    name = "unconcerned"
    _track_record: int = 0

    def target(self, now):
        self._track_record += 1
        return SimpleNamespace(r=0.02).r * sum(self._track_record for _ in range(2))


class OptedOut(Policy):
    name = "opted-out"
    uses_robustness = False

    def target(self, now):
        return self.r - 1


def plainly_wrapped(method):
    return lambda *arguments: method(*arguments)


class Decorated(Policy):
    name = "decorated"

    @plainly_wrapped
    def target(self, now):
        return max(now.top / self.r / parts for parts in (2, 3))


class Delegating(Policy):
    name = "delegating"

    def target(self, now):
        return ThreatPolicy(trust=self.trust).bind(self.game).target(now)


class Eager(ThreatPolicy):
    name = "eager"

    def target(self, now):
        return super().target(now) + 0.01


def test_trust_is_swept_for_the_policies_that_use_it(walk):
    steps = {"name": "profile", "steps": [{"ratio": 2}]}
    strategies = [Indirect, Hidden, Unconcerned, Eager, steps, "peak-tracker"]
    strategies += [OptedOut, Decorated, Delegating]
    config = {"strategies": strategies, "study": {"window": 10, "sweep": {"trust": [0.1, 0.5]}}}
    rows = owt_bt.study(config, prices=walk(80)).summary.index.value_counts()
    swept = {"indirect", "hidden", "eager", "decorated", "delegating"}
    assert set(rows[rows == 2].index) == swept
