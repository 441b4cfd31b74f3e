import signal
from math import ceil

import ccxt
import pytest
from live.market import Market, during, wandering
from support.stand_in import StandIn

from owt_bt.live import waiting
from owt_bt.live.journal import lock


@pytest.fixture(autouse=True)
def _no_idle_waits(monkeypatch):
    monkeypatch.setattr(ccxt.Exchange, "throttle", lambda self, cost=None: None)
    monkeypatch.setattr(lock, "_GLANCE", 0)


@pytest.fixture
def exchange():
    with StandIn(wandering(), now=during(0)) as stand_in:
        yield stand_in


@pytest.fixture
def market(exchange, tmp_path):
    return Market(exchange, tmp_path, "binance")


@pytest.fixture(params=["binance", "kraken"])
def each_market(request, exchange, tmp_path):
    return Market(exchange, tmp_path, request.param)


class Clock:
    """Sleeping moves the exchange's clock in place of taking time."""

    def __init__(self, exchange):
        self.exchange, self.slept, self._plan = exchange, [], []

    def at(self, time, action):
        self._plan = sorted([*self._plan, (time, action)], key=lambda planned: planned[0])

    def pause_during(self, bar, number=signal.SIGINT):
        self.at(during(bar), lambda: signal.raise_signal(number))

    def sleep(self, seconds):
        self.slept.append(seconds)
        assert len(self.slept) < 50_000, "the run does not end"
        self.exchange.now += ceil(seconds * 1000)
        while self._plan and self._plan[0][0] <= self.exchange.now:
            self._plan.pop(0)[1]()


@pytest.fixture
def clock(exchange, monkeypatch):
    simulated = Clock(exchange)
    monkeypatch.setattr(waiting, "sleep", simulated.sleep)
    return simulated


@pytest.fixture
def paper(cli, clock):
    """`owt-bt paper run.yaml --json`, which looks at the clock once a candle unless told."""
    return lambda *more: cli("paper", "run.yaml", "--json", "--set", "paper.poll=60", *more)
