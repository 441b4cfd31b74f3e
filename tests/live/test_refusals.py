"""What a paper run cannot do is refused at the start, before any wait and with no journal."""

import pytest
from live.market import time_of

ORACLE = {"name": "noisy-oracle", "error": 0.1}


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"paper": {}, "strategies": ["twap"]}, "twap needs a horizon"),
        ({"paper": {}, "strategies": ["peak-tracker"]}, "Set `paper.bars` or `paper.until`"),
        ({"paper": {}, "bounds": "volatility"}, "needs to know when the run ends"),
        ({"paper": {}, "predictor": None}, "needs to know when the run ends"),
        ({"bounds": "hindsight"}, "the hindsight bounds would look at the future"),
        ({"predictor": ORACLE}, "the noisy-oracle predictor would look"),
        ({"strategies": [{"name": "po", "predictor": ORACLE}]}, "would look at the future"),
        ({"strategies": [{"name": "po", "robustness": 1.01}]}, "is below r*"),
        ({"paper": {"until": time_of(-1)}}, "paper.until: has passed"),
        ({"paper": {"bars": 0}}, "paper.bars: must"),
        ({"warmup": 400}, "serves 300 closed candles, too few for a warm-up of 400"),
        ({"feed": "ecb"}, "add --replay"),
        ({"feed": None}, "feed: is required"),
    ],
)
def test_settings(market, paper, clock, settings, said):
    market.config(**settings)
    refused = paper()
    assert (refused.code, refused.out) == (2, "")
    assert said in refused.err
    assert not clock.slept and not market.journal.exists()


@pytest.mark.parametrize(
    ("option", "said"),
    [("resample=5m", "Choose a `timeframe`"), ("symbol=BTC/USDD", "Did you mean 'BTC/USDT'")],
)
def test_feed_options(market, paper, option, said):
    market.config()
    refused = paper("--set", f"feed.{option}")
    assert refused.code == 2 and said in refused.err


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--speed", "5"], "Add --replay"),
        (["--replay", "--speed", "0"], "must be above 0"),
        (["--replay", "--speed", "nan"], "must be above 0"),
        (["--finish"], "there is no journal"),
        (["--set", "paper.journal=run.yaml/inside"], "cannot write beside"),
    ],
)
def test_flags(market, paper, flags, said):
    market.config()
    refused = paper(*flags)
    assert refused.code == 2 and said in refused.err


def test_a_setting_that_fails_on_the_first_bar_can_be_mended(market, paper):
    market.config(predictor={"name": "fixed", "value": 104, "reveal_at": 3})
    refused = paper()
    assert refused.code == 2 and "needs its prediction on the first bar" in refused.err
    market.config()
    assert paper().json["bars"] == 12


def test_there_is_nothing_to_finish_before_the_first_bar(market, paper, clock):
    market.config({})
    clock.pause_during(0)
    paper()
    refused = paper("--finish")
    assert refused.code == 2 and "nothing to finish" in refused.err


def test_a_strategy_may_not_stop_the_cerebro(market, paper):
    market.config(strategies=["Quitter", "twap"], plugins=market.plugins())
    refused = paper()
    assert refused.code == 2 and "runstop()" in refused.err
    assert market.query("SELECT count(*) FROM fills") == [(0,)]
