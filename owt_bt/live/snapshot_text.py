"""A snapshot as text, for the live view and for `status` alike."""

from math import inf

from owt_bt.base.formatting import decimals_for, fixed, ratio_decimals_for
from owt_bt.live.snapshot import Snapshot
from owt_bt.report.overview import TextTable
from owt_bt.trading.trigger import NextTrigger, in_words


def progress(snapshot: Snapshot) -> str:
    end = f" of {snapshot.bar + 1 + snapshot.bars_left:,.0f}" if snapshot.bars_left < inf else ""
    return f"{snapshot.bar + 1:,}{end} bars"


def snapshot_table(snapshot: Snapshot) -> TextTable:
    """A row for each strategy."""
    decimals, digits = decimals_for(snapshot.price), ratio_decimals_for(float(snapshot.terms.M))
    rows = [
        [label, fixed(price, decimals), f"{share:.1%}", fixed(ratio, digits), _next(when, decimals)]
        for label, price, share, ratio, when in snapshot.strategies
    ]
    headers = ["strategy", "prediction", snapshot.terms.side.done_word, "ratio", "acts next"]
    return TextTable(headers, rows, deciding=headers[2:])


def _next(trigger: NextTrigger, decimals: int) -> str:
    return in_words(trigger.acts, trigger.acts_at, decimals)
