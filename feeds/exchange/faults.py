"""Sort an exchange's faults into passing and permanent ones."""

import re
from typing import Any

from owt_bt.components.retry import PassingFault
from owt_bt.errors import DataError, ExchangeError, OwtError

from .quirks import quirks_of

_ADVICE = {
    401: "It wants a key, and owt-bt reads public data only. Choose another exchange.",
    403: "It blocks this address or region. Choose another exchange.",
    404: "Check `api_url` if it is set, or else upgrade ccxt.",
    418: "It has banned this address for too many requests. Wait before trying again.",
    451: "It does not serve this region. Choose another exchange.",
}
_SOUNDS_PASSING = (
    r"too frequent|try (again )?later|(system|server|service) (is )?(busy|error|time ?out)"
    r"|internal (system |server )?error"
)


class Rejected(OwtError):
    """The exchange objects to what was asked, so it may answer a shorter or later range."""


class _BadRequest(Rejected, DataError):
    pass


class _Refusal(Rejected, ExchangeError):
    pass


def sort_fault(exchange: str, error: Exception) -> OwtError:
    """What an error from ccxt means: a PassingFault, a lasting ExchangeError, or a DataError."""
    import ccxt

    if not isinstance(error, ccxt.BaseError):
        # ccxt's parsers trust the shape of a reply, and trip over any other.
        return PassingFault(f"{exchange} sent a reply that ccxt cannot read ({error!r:.120})")
    # ccxt's classes mislead: 451 is a "network error", and some 5xx are not. The status is surer.
    response = getattr(error.__context__, "response", None)
    status = 200 if response is None else response.status_code
    reason = _reason(exchange, error, response)
    known = quirks_of(exchange).passing
    if known and re.search(known, reason):
        return PassingFault(f"{exchange} is busy or down ({reason})")
    if status in _ADVICE:
        return ExchangeError(f"{exchange} refused the request ({reason}). {_ADVICE[status]}")
    throttled = status == 429 or isinstance(error, ccxt.RateLimitExceeded | ccxt.DDoSProtection)
    if throttled or status == 408 or status >= 500:
        asked = "" if response is None else response.headers.get("Retry-After", "")
        seconds = float(asked) if asked.isdecimal() else 0.0
        return PassingFault(f"{exchange} is busy or down ({reason})", seconds)
    if (status == 200 and isinstance(error, ccxt.OperationFailed)) or _is_cut_off(error):
        return PassingFault(f"{exchange} is out of reach ({reason})")
    if isinstance(error, ccxt.BadRequest):
        return _BadRequest(
            f"{exchange} cannot serve this request ({reason}). "
            "Check the symbol, the timeframe and the date range."
        )
    if re.search(_SOUNDS_PASSING, reason, re.IGNORECASE):
        return PassingFault(f"{exchange} is busy or down ({reason})")
    answered = status >= 400 or error.__cause__ is None
    return (_Refusal if answered else ExchangeError)(
        f"{exchange} refused the request ({reason}). Check the feed's options, or choose another "
        "exchange."
    )


def _is_cut_off(error: Exception) -> bool:
    """A secure connection that broke, which ccxt reports like a bad certificate."""
    return type(error.__cause__).__name__ == "SSLError" and "EOF" in str(error.__cause__)


def _reason(exchange: str, error: Exception, response: Any) -> str:
    if response is None:
        # For a failed connection ccxt gives the URL alone; the cause says what happened to it.
        kind = type(error.__cause__ or error).__name__
        said = f"{kind}: {str(error).removeprefix(exchange).partition('?')[0]}"
    else:
        said = f"HTTP {response.status_code} {re.sub(r'<[^>]*>', ' ', response.text[:2000])}"
    return " ".join(said.split())[:240]
