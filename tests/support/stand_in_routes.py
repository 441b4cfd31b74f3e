"""How each exchange words its markets, its clock and its candles, and how it pages."""

from datetime import datetime

SYMBOLS = {
    "binance": "BTC/USDT",
    "kraken": "BTC/USD",
    "okx": "BTC/USDT",
    "coinbaseexchange": "BTC/USD",
    "bybit": "BTC/USDT",
    "gate": "BTC/USDT",
}

BINANCE_MARKET = {
    "symbol": "BTCUSDT",
    "baseAsset": "BTC",
    "quoteAsset": "USDT",
    "status": "TRADING",
    "filters": [
        {"filterType": "PRICE_FILTER", "tickSize": "0.01"},
        {"filterType": "LOT_SIZE", "stepSize": "0.00001", "minQty": "0.00002"},
        {"filterType": "NOTIONAL", "minNotional": "5"},
    ],
}
KRAKEN_MARKET = {
    "base": "XXBT",
    "quote": "ZUSD",
    "altname": "XBTUSD",
    "status": "online",
    "pair_decimals": 1,
    "tick_size": "0.1",
    "lot_decimals": 8,
    "ordermin": "0.0001",
    "costmin": "0.5",
}
OKX_MARKET = {
    "instId": "BTC-USDT",
    "instType": "SPOT",
    "baseCcy": "BTC",
    "quoteCcy": "USDT",
    "state": "live",
    "tickSz": "0.1",
    "lotSz": "0.00000001",
    "minSz": "0.00001",
}
COINBASE_MARKET = {
    "id": "BTC-USD",
    "status": "online",
    "quote_increment": "0.01",
    "base_increment": "0.00000001",
    "min_market_funds": "1",
}
BYBIT_MARKET = {
    "symbol": "BTCUSDT",
    "baseCoin": "BTC",
    "quoteCoin": "USDT",
    "status": "Trading",
    "lotSizeFilter": {"basePrecision": "0.000001"},
    "priceFilter": {"tickSize": "0.01"},
}
GATE_MARKET = {"id": "BTC_USDT", "precision": 1, "amount_precision": 6, "trade_status": "tradable"}


def binance_candles(exchange, query):
    """From a start time onward, across any gap."""
    rows = exchange.published(int(query["startTime"]))[: min(int(query["limit"]), 1000)]
    return [[time, *map(str, numbers)] for time, *numbers in rows]


def kraken_candles(exchange, query):
    """Only the newest 720, however early the start."""
    since = int(query["since"]) * 1000 - exchange.overlap * exchange.step
    rows = [
        [time // 1000, *map(str, prices), "0", str(volume), 1]
        for time, *prices, volume in exchange.published()[-720:]
        if time > since
    ]
    return kraken({"XXBTZUSD": rows})


def okx_candles(exchange, query):
    """A window without its ends, newest first."""
    rows = exchange.published(int(query["before"]) + 1, int(query["after"]) - 1)
    return okx([list(map(str, row)) for row in rows[::-1][: min(int(query["limit"]), 300)]])


def coinbase_candles(exchange, query):
    """A window with its ends, newest first, in an order of columns of its own."""
    ends = (datetime.fromisoformat(query[end]).timestamp() * 1000 for end in ("start", "end"))
    return [
        [time // 1000, low, high, opening, close, volume]
        for time, opening, high, low, close, volume in exchange.published(*ends)[::-1]
    ]


def bybit_candles(exchange, query):
    """From a start time onward, newest first."""
    rows = exchange.published(int(query["start"]))[: int(query["limit"])]
    return bybit({"list": [list(map(str, row)) for row in rows[::-1]]})


def gate_candles(exchange, query):
    """A window in seconds, in an order of columns of its own."""
    rows = exchange.published(int(query["from"]) * 1000, int(query["to"]) * 1000)
    return [
        list(map(str, (time // 1000, volume * close, close, high, low, opening, volume)))
        for time, opening, high, low, close, volume in rows
    ]


def bybit(result, **more):
    return {"retCode": 0, "retMsg": "OK", "result": result, **more}


def kraken(result):
    return {"error": [], "result": result}


def okx(data):
    return {"code": "0", "msg": "", "data": data}


def markets(reply):
    return "markets", lambda exchange, query: reply


def clock(word):
    return "time", lambda exchange, query: word(exchange.now)


ROUTES = {
    "/api/v3/exchangeInfo": markets({"symbols": [BINANCE_MARKET]}),
    "/api/v3/time": clock(lambda now: {"serverTime": now}),
    "/api/v3/klines": ("candles", binance_candles),
    "/0/public/Assets": markets(kraken({})),
    "/0/public/AssetPairs": markets(kraken({"XXBTZUSD": KRAKEN_MARKET})),
    "/0/public/Time": clock(lambda now: kraken({"unixtime": now // 1000})),
    "/0/public/OHLC": ("candles", kraken_candles),
    "/api/v5/public/instruments": markets(okx([OKX_MARKET])),
    "/api/v5/public/time": clock(lambda now: okx([{"ts": str(now)}])),
    "/api/v5/market/candles": ("candles", okx_candles),
    "/api/v5/market/history-candles": ("candles", okx_candles),
    "/currencies": markets([]),
    "/products": markets([COINBASE_MARKET]),
    "/time": clock(lambda now: {"epoch": now / 1000}),
    "/products/BTC-USD/candles": ("candles", coinbase_candles),
    "/v5/market/instruments-info": markets(bybit({"list": [BYBIT_MARKET]})),
    "/v5/market/time": clock(lambda now: bybit({}, time=now)),
    "/v5/market/kline": ("candles", bybit_candles),
    "/api/v4/spot/currencies": markets([]),
    "/api/v4/margin/currency_pairs": markets([]),
    "/api/v4/spot/currency_pairs": markets([GATE_MARKET]),
    "/api/v4/spot/time": clock(lambda now: {"server_time": now}),
    "/api/v4/spot/candlesticks": ("candles", gate_candles),
}
