"""Real ccxt clients that reach no network, because their `fetch` is replaced."""

import ccxt

SYMBOLS = {"spot": "BTC/USDT", "linear": "BTC/USDT:USDT", "inverse": "BTC/USD:BTC"}


def market_of(kind):
    contract = kind != "spot"
    return {
        **dict.fromkeys(("id", "id2", "lowercaseId", "uppercaseId", "baseId", "baseName"), "1"),
        "symbol": SYMBOLS[kind],
        "base": "BTC",
        "quote": "USD" if kind == "inverse" else "USDT",
        "quoteId": "USDT",
        "settle": {"linear": "USDT", "inverse": "BTC"}.get(kind),
        "settleId": "usdt" if contract else None,
        "type": "swap" if contract else "spot",
        "spot": not contract,
        "swap": contract,
        "contract": contract,
        "linear": kind == "linear" if contract else None,
        "inverse": kind == "inverse" if contract else None,
        "stock": False,
        "info": {},
    }


def replace_fetch(monkeypatch, name, fetch, now):
    """Give an exchange a market of each kind, the clock `now()`, and `fetch(url, body)`."""

    def load_markets(self, *_):
        markets = (self.safe_market_structure(market_of(kind)) for kind in SYMBOLS)
        return self.markets or self.set_markets(list(markets))

    def send(self, url, method="GET", headers=None, body=None):
        self.last_json_response = fetch(url, body)
        return self.last_json_response

    client = getattr(ccxt, name)
    monkeypatch.setattr(client, "load_markets", load_markets)
    monkeypatch.setattr(client, "fetch", send)
    monkeypatch.setattr(client, "fetch_time", lambda self: now())
    monkeypatch.setattr(client, "milliseconds", lambda self: now())
    monkeypatch.setattr(client, "seconds", lambda self: now() // 1000)
