"""A paper run that resumes after gate has begun to refuse its last candle as too old."""

import pytest
from live.market import Market, during, opens, time_of
from support.stand_in import FINE, MINUTE, Reply

TOO_OLD = Reply(400, '{"label":"INVALID_PARAM_VALUE","message":"Candlestick too long ago."}')
LATER = 8 * 1440
KEPT = 50  # gate keeps 10,000, which would take long to trade


@pytest.fixture(autouse=True)
def _paused_for_eight_days(exchange, tmp_path, paper, clock):
    Market(exchange, tmp_path, "gate").config({"until": time_of(LATER + 2)}, strategies=["twap"])
    clock.pause_during(3)
    paper()
    exchange.candles |= {opens(bar): (110, 110, 110, 110, 1) for bar in range(3, LATER + 9)}
    exchange.candles[opens(LATER - 1)] = (120, 120, 120, 120, 1)
    exchange.candles[opens(LATER + 2)] = (125, 125, 125, 125, 1)
    exchange.now = during(LATER)

    def refuse_old_starts(request):
        if request.kind == "candles":
            is_old = int(request.query["from"]) * 1000 < exchange.now - KEPT * MINUTE
            exchange.fail(TOO_OLD if is_old else FINE)

    exchange.on_request = refuse_old_starts


def test_finishing_skips_what_is_refused_and_sells_at_the_latest_price(paper):
    live = paper("--finish").json
    assert live["last_time"] == time_of(LATER - 1)
    assert live["results"][0]["fills"][-1]["price"] == 120
    assert any("have a gap" in note and time_of(3) in note for note in live["notes"])


def test_resuming_skips_what_is_refused_and_trades_on_to_the_end(paper):
    live = paper().json
    fills = live["results"][0]["fills"]
    assert (fills[-1]["time"], fills[-1]["price"]) == (time_of(LATER + 2), 125)
    # A gap is believed at the third poll, so the oldest start is two minutes later by then.
    kept = range(LATER + 2 - KEPT + 1, LATER + 3)
    assert [fill["time"] for fill in fills] == [*map(time_of, (0, 1, 2, *kept))]
    assert any("have a gap" in note and time_of(3) in note for note in live["notes"])
