"""Faults of a feed that waiting may cure, and the one way to wait for them."""

from collections.abc import Callable
from dataclasses import dataclass
from time import sleep
from typing import Any, TypeVar

import tenacity

from owt_bt.errors import ExchangeError

T = TypeVar("T")


class PassingFault(ExchangeError):
    """A fault that waiting may cure. `retry_after` is the seconds that the exchange asked for."""

    def __init__(self, reason: str, retry_after: float = 0.0) -> None:
        super().__init__(reason)
        self.retry_after = retry_after


@dataclass(frozen=True)
class Retry:
    """Waits double from `first_wait` seconds up to `longest_wait`."""

    attempts: int | None = 6
    """With None it never gives up."""
    first_wait: float = 0.5
    longest_wait: float = 60.0
    longest_retry_after: float = 60.0
    on_wait: Callable[[PassingFault, float], None] = lambda fault, seconds: None
    """Told of each fault, and of the seconds until the next attempt."""
    wait: Callable[[float], None] | None = None
    """In place of plain sleep."""

    def call(self, request: Callable[[], T]) -> T:
        if self.attempts == 1:
            return request()
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(PassingFault),
            stop=lambda state: state.attempt_number == self.attempts,
            wait=self._seconds,
            before_sleep=lambda state: self.on_wait(_fault_of(state), state.upcoming_sleep),
            sleep=self.wait or sleep,
            retry_error_callback=self._give_up,
        )
        return retrying(request)

    def _seconds(self, state: tenacity.RetryCallState) -> float:
        backoff = tenacity.wait_exponential(self.first_wait, max=self.longest_wait)(state)
        return max(backoff, min(_fault_of(state).retry_after, self.longest_retry_after))

    def _give_up(self, state: tenacity.RetryCallState) -> None:
        fault = _fault_of(state)
        raise PassingFault(
            f"{fault}. Gave up after attempt {self.attempts}. "
            "Check the connection, or try again later.",
            fault.retry_after,
        ) from fault


def _fault_of(state: Any) -> PassingFault:
    return state.outcome.exception()
