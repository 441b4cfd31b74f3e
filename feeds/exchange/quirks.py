"""What no general rule can find out about an exchange. Each row names its source."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .candles import DAY


@dataclass(frozen=True)
class Quirks:
    """How an exchange differs from what ccxt declares. The defaults are no difference."""

    spot_page: int | None = None
    """The most candles that a request for a spot market covers."""
    contract_page: int | None = None
    """The same for a contract."""
    contract_span: int | None = None
    """The longest time that a request for a contract covers."""
    inverse_span: int | None = None
    """The same for an inverse contract alone."""
    pages: Mapping[str, int] = field(default_factory=dict)
    """The most candles that a request covers, for some timeframes."""
    contracts_take_limit: bool = True
    needs_until: bool = False
    true_lengths: Mapping[str, str] = field(default_factory=dict)
    """Timeframes whose candles have another length than their name says."""
    passing: str | None = None
    """A pattern in the status and reply of faults that pass, though they look like refusals."""
    counts_contracts: bool = True
    """Whether the lot and the minimum order are numbers of contracts."""
    has_tick: bool = True


_BINANCE = Quirks(inverse_span=200 * DAY)
_BYBIT = Quirks(passing=r'"retCode": ?(10000|10016)\b|^HTTP 403 (?!.*(country|region))')

# A file name is that of ccxt's source.
_QUIRKS = {
    # Binance's documentation of COIN-M klines.
    **dict.fromkeys(("binance", "binancecoinm", "binanceusdm"), _BINANCE),
    # bitget.py: `maxLimitPerTimeframe` and `maxDistanceForContracts`.
    "bitget": Quirks(contract_span=90 * DAY, pages={"3d": 100, "1w": 100}),
    # bitstamp.py: `timeframes` asks for 259,200 seconds.
    "bitstamp": Quirks(true_lengths={"1w": "3 days"}),
    # btcmarkets.py and bullish.py: `fetch_ohlcv` lowers the limit.
    "btcmarkets": Quirks(spot_page=200),
    "bullish": Quirks(spot_page=100, contract_page=100),
    # Bybit's list of v5 errors: a server timeout, a server error, and the rate limit by address.
    **dict.fromkeys(("bybit", "bybiteu", "bybitid"), _BYBIT),
    # deribit.py: `fetch_markets` passes on `min_trade_amount`, which is in dollars or coins.
    "deribit": Quirks(counts_contracts=False),
    # gemini.py: `parse_market` gives amounts in coins, and the tick as the contract's size.
    "gemini": Quirks(counts_contracts=False),
    # htx.py and ccxt's issue 16083: with a limit, the range is ignored.
    "htx": Quirks(contracts_take_limit=False),
    # kraken.py: `timeframes` asks for 21,600 minutes.
    "kraken": Quirks(true_lengths={"2w": "15 days"}),
    # mexc.py: `spotWindow` in `fetch_ohlcv`.
    "mexc": Quirks(spot_page=500),
    # phemex.py: without an end, `fetch_ohlcv` asks for 2,000 candles whatever the limit.
    "phemex": Quirks(needs_until=True),
    # upbit.py: `parse_market` gives every market a tick of 1e-8.
    "upbit": Quirks(has_tick=False),
    # weex.py: `maxHistoricalLimit` in `fetch_contract_ohlcv`.
    "weex": Quirks(contract_page=100),
    # zebpay.py: `fetch_ohlcv` insists on an end, and `timeframes` asks for 480 minutes.
    "zebpay": Quirks(needs_until=True, true_lengths={"4h": "8 hours"}),
}


def quirks_of(exchange: str) -> Quirks:
    return _QUIRKS.get(exchange, Quirks())
