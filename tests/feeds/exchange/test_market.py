import ccxt
import pytest

import owt_bt
from owt_bt.feeds.exchange.cache import Cache
from owt_bt.feeds.exchange.market import Market
from owt_bt.feeds.exchange.quirks import Quirks
from owt_bt.market.bars import MarketRules


def described(price, amount, least=None, **more):
    limits = {"amount": {"min": least}, "cost": {"min": None}}
    return {"precision": {"price": price, "amount": amount}, "limits": limits, **more}


@pytest.mark.parametrize(
    ("name", "rules"),
    [
        ("binance", MarketRules(tick=0.01, lot=1e-5, min_order=2e-5, min_value=5)),
        ("kraken", MarketRules(tick=0.1, lot=1e-8, min_order=1e-4, min_value=0.5)),
        ("okx", MarketRules(tick=0.1, lot=1e-8, min_order=1e-5)),
        ("coinbaseexchange", MarketRules(tick=0.01, lot=1e-8, min_value=1)),
    ],
)
def test_rules_come_from_the_exchange_once(exchange, feed, name, rules):
    assert feed(name=name).market_rules() == rules
    exchange.requests.clear()
    assert feed(name=name).market_rules() == rules
    assert not exchange.requests


@pytest.mark.parametrize(
    ("mode", "market", "rules"),
    [
        (ccxt.TICK_SIZE, described(0.5, 5), MarketRules(0.5, 5)),
        (ccxt.TICK_SIZE, described(None, None), MarketRules()),
        (ccxt.DECIMAL_PLACES, described(5, 0), MarketRules(1e-5, 1)),
        (ccxt.DECIMAL_PLACES, described(-2, None), MarketRules(100)),
        (ccxt.SIGNIFICANT_DIGITS, described(5, 8), MarketRules(0.1, 1e-8)),
        (ccxt.TICK_SIZE, described(1, 0.1, 3, contractSize=0.1), MarketRules(1, 0.01, 0.3)),
        (
            ccxt.TICK_SIZE,
            described(1, 1, 2, contractSize=100, inverse=True),
            MarketRules(1, min_value=200),
        ),
    ],
)
def test_every_precision_mode_and_kind_of_contract(mode, market, rules):
    assert Market.from_ccxt(market, mode, Quirks()).rules(highest_price=6543.2) == rules


def test_significant_digits_give_the_tick_at_the_highest_close(feed):
    low, high = feed(0, 899), feed(0, 900)
    high.read()
    Cache(high.source).set_market(Market(price_digits=5))
    assert (low.market_rules().tick, high.market_rules().tick) == (0.01, 0.1)


@pytest.mark.parametrize("job", [owt_bt.run, owt_bt.plan, owt_bt.study])
def test_a_rule_that_is_asked_for_and_unknown_gets_a_note(feed, job):
    config = {
        "feed": feed(0, 39, name="okx"),
        "execution": {"tick": "exchange", "min_value": "exchange"},
        "bounds": {"name": "fixed", "low": 90, "high": 200},
        "strategies": ["threat"],
        "engine": "fast",
    }
    (note,) = (note for note in job(config).notes if "says `exchange`" in note)
    assert note.startswith(
        "`execution.min_value` says `exchange`, but the market's rule is unknown"
    )
