"""A batch of events and fills as one message, which stays short however long the batch is."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from owt_bt.base.formatting import counted, number
from owt_bt.base.times import brief
from owt_bt.live.journal.events import Kind
from owt_bt.live.journal.outbox import Batch, TimedEvent
from owt_bt.market.side import Side


class _Topic(NamedTuple):
    words: str
    level: str
    is_urgent: bool = True
    lead: str = ""


# The gravest comes first, and gives a message its level.
TOPICS: dict[str, _Topic] = {
    Kind.FAILED: _Topic("failed", "failure", lead="The run failed: "),
    Kind.BREACH: _Topic("bounds breached", "warning"),
    Kind.STALE: _Topic("feed stale", "warning", lead="The feed is stale: "),
    Kind.PREDICTOR: _Topic("predictor failed", "warning", is_urgent=False),
    Kind.HOOK: _Topic("fill hook failed", "warning", is_urgent=False),
    Kind.FINISHED: _Topic("finished", "success"),
    Kind.RECOVERED: _Topic("feed back", "info"),
}
URGENT = frozenset(kind for kind, topic in TOPICS.items() if topic.is_urgent)
_MOST_FILLS_LISTED = 20
_LONGEST_EVENT = 500  # characters


class Message(NamedTuple):
    title: str
    body: str
    level: str
    """One of Apprise's types of notification."""


def message_of(batch: Batch, run: str, side: Side) -> Message:
    """Events come before fills, since some services cut a message short."""
    kinds, count = {event.kind for event in batch.events}, len(batch.fills)
    topics = [topic for kind, topic in TOPICS.items() if kind in kinds]
    words = [topic.words for topic in topics]
    if count:
        words.append(counted(count, "fill"))
    lines = [*_event_lines(batch.events), *_fill_lines(batch.fills, side)]
    if not batch.all_fills.empty:
        lines += ["Over the whole run:", *_totals(batch.all_fills, side)]
    level = topics[0].level if topics else "info"
    return Message(f"owt-bt {run}: {', '.join(words)}", "\n".join(lines), level)


def _event_lines(events: Sequence[TimedEvent]) -> Iterator[str]:
    """The latest of each kind, in the order in which they happened."""
    counts = Counter(event.kind for event in events)
    latest = {event.kind: index for index, event in enumerate(events)}
    for time, kind, message in (events[index] for index in sorted(latest.values())):
        more = f" (the latest of {counts[kind]:,})" if counts[kind] > 1 else ""
        yield f"{time}: {TOPICS[kind].lead}{message[:_LONGEST_EVENT]}{more}"


def _fill_lines(fills: pd.DataFrame, side: Side) -> Iterator[str]:
    if len(fills) > _MOST_FILLS_LISTED:
        yield f"From {_when(fills.iloc[0])} to {_when(fills.iloc[-1])}:"
        yield from _totals(fills, side)
        return
    for _, fill in fills.iterrows():
        traded = f"{side.done_word} {number(fill['amount'])} at {number(fill['price'], 10)}"
        yield f"{_when(fill)}: {fill['label']} {traded}"


def _totals(fills: pd.DataFrame, side: Side) -> Iterator[str]:
    for label, own in fills.groupby("label"):
        amounts, prices = own["amount"].to_numpy(), own["price"].to_numpy()
        average = side.average_price(amounts.sum(), np.sum(side.times(amounts, prices)))
        yield (
            f"{label} {side.done_word} {number(amounts.sum())} in {counted(len(own), 'fill')}, "
            f"at {number(float(average))} on average before fees"
        )


def _when(fill: "pd.Series[str]") -> str:
    return f"{brief(pd.Timestamp(fill['time']))} (bar {fill['bar']})"
