"""Noticing, on the bar itself, that the price has left the bounds."""

from owt_bt.base.formatting import number
from owt_bt.base.times import brief
from owt_bt.live.journal.events import Event, Kind
from owt_bt.live.journal.writer import BarRecord
from owt_bt.market.price_paths import known_or
from owt_bt.market.terms import RunTerms, bounds_text


def breach_event(terms: RunTerms, record: BarRecord, best_price: float, fill: str) -> Event | None:
    """The prices that count are those of a backtest: the close, and any other that can fill."""
    close, opens = float(record.bars.close[record.row]), record.bars.columns.get("open")
    prices = [close, best_price]
    if fill == "next-open" and record.bar and opens is not None:
        prices.append(float(known_or(opens[record.row], close)))
    for price in prices:
        if not terms.low <= price <= terms.high:
            return Event(
                Kind.BREACH,
                f"The price {number(price)} breached the bounds "
                f"{bounds_text(terms)} at {brief(record.bars.times[record.row])} (bar "
                f"{record.bar}). The run goes on, but the guarantees for those bounds are void.",
            )
    return None
