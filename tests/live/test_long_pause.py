"""A paper run that resumes after the exchange has begun to refuse its last candle as too old."""

import pytest
from live.market import during, opens, time_of
from support.stand_in import FINE, MINUTE, Reply

TOO_OLD = Reply(400, '{"label":"INVALID_PARAM_VALUE","message":"Candlestick too long ago."}')
LATER = 8 * 1440


@pytest.fixture
def _paused_for_eight_days(market, exchange, paper, clock):
    market.config({"bars": 20_000}, strategies=["twap"])
    clock.pause_during(3)
    paper()
    exchange.candles |= {opens(bar): (110, 110, 110, 110, 1) for bar in range(3, LATER)}
    exchange.candles[opens(LATER - 1)] = (120, 120, 120, 120, 1)
    exchange.now = during(LATER)

    def refuse_old_starts(request):
        if request.kind == "candles":
            is_old = int(request.query["startTime"]) < exchange.now - 50 * MINUTE
            exchange.fail(TOO_OLD if is_old else FINE)

    exchange.on_request = refuse_old_starts


@pytest.mark.usefixtures("_paused_for_eight_days")
def test_finishing_skips_what_is_refused_and_sells_at_the_latest_price(paper):
    live = paper("--finish").json
    assert live["last_time"] == time_of(LATER - 1)
    assert live["results"][0]["fills"][-1]["price"] == 120
    assert any("have a gap" in note and time_of(3) in note for note in live["notes"])
