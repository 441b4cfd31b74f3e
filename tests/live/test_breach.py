"""A breach is logged on its own bar, once, and exactly when the result has one."""

import pytest
from live.market import opens, time_of

BREACHES = "SELECT message FROM events WHERE kind = 'breach'"


@pytest.mark.parametrize(
    ("side", "fill", "candle", "price"),
    [
        ("sell", "close", (140, 140, 140, 140), 140),
        ("sell", "close", (70, 70, 70, 70), 70),
        ("buy", "close", (140, 140, 140, 140), 140),
        ("sell", "close", (100, 140, 70, 100), None),
        ("sell", "limit", (100, 140, 70, 100), 140),
        ("buy", "limit", (100, 140, 70, 100), 70),
        ("sell", "next-open", (140, 140, 100, 100), 140),
        ("sell", "next-open", (70, 100, 70, 100), 70),
        ("buy", "next-open", (140, 140, 100, 100), 140),
    ],
)
def test_it_is_logged_once_across_a_pause(market, paper, clock, side, fill, candle, price):
    market.config({"bars": 5}, side=side, execution={"fill": fill}, strategies=["threat"])
    for bar in (1, 3):
        market.exchange.candles[opens(bar)] = (*candle, 1)
    clock.pause_during(2)
    first = paper()
    logged = [message for (message,) in market.query(BREACHES)]
    assert len(logged) == first.json["bounds"]["breached"] == (price is not None)
    for message in logged:
        assert f"price {price} breached the bounds 80 to 135 at {time_of(1)} (bar 1)" in message
        assert f"warning: {message}" in first.err
    assert "breached the" not in paper().err and len(market.query(BREACHES)) == len(logged)
