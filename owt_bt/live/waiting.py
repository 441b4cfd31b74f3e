"""How a paper run waits: asleep, and ever longer while an exchange is down."""

from time import sleep

from owt_bt.feed import PassingFault
from owt_bt.live.scribe import Scribe

_LONGEST_BACKOFF = 60.0
_LONGEST_RETRY_AFTER = 3600.0


class Backoff:
    """The waits of one outage, in seconds."""

    def __init__(self, poll: float) -> None:
        self._wait = min(poll, 1.0)

    def after(self, fault: PassingFault) -> float:
        wait, self._wait = self._wait, min(2 * self._wait, _LONGEST_BACKOFF)
        return max(wait, min(fault.retry_after, _LONGEST_RETRY_AFTER))


def rest(seconds: float, scribe: Scribe | None = None) -> None:
    """Sleep, but not for long after the run is asked to finish."""
    if scribe:
        scribe.watcher.on_wait()
    while seconds > 0 and not (scribe and scribe.journal.finish_is_asked()):
        sleep(min(seconds, 1.0))
        seconds -= 1.0
