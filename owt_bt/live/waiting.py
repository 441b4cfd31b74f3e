"""How a paper run waits: asleep, and ever longer while an exchange is down."""

from collections.abc import Callable
from time import sleep

from owt_bt.components.retry import PassingFault, Retry
from owt_bt.live.recorder import Recorder

_LONGEST_RETRY_AFTER = 3600.0


def endless_retry(
    poll: float, on_fault: Callable[[PassingFault], None], recorder: Recorder | None = None
) -> Retry:
    return Retry(
        attempts=None,
        first_wait=min(poll, 1.0),
        longest_retry_after=_LONGEST_RETRY_AFTER,
        on_wait=lambda fault, _: on_fault(fault),
        wait=lambda seconds: rest(seconds, recorder),
    )


def rest(seconds: float, recorder: Recorder | None = None) -> None:
    """Sleep, but not for long after the run is asked to finish."""
    if recorder:
        recorder.observer.on_wait()
    while seconds > 0 and not (recorder and recorder.journal.finish_is_asked()):
        sleep(min(seconds, 1.0))
        seconds -= 1.0
