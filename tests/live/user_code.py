"""Plugins as a user would write them. The tests copy this file beside their configs."""

import json
from pathlib import Path

import backtrader as bt

from owt_bt import Policy, Predictor, hookimpl


def note(name, *what):
    with Path(__file__).with_name(name).open("a") as file:
        file.write(json.dumps(what) + "\n")


class Patient(Policy):
    """Keeps state: a tenth for each rise."""

    name = "patient"
    _previous: float = 0.0
    _rises: int = 0

    def target(self, now):
        self._rises += now.rate > self._previous
        self._previous = now.rate
        return self._rises / 40


class Promising(Policy):
    name = "promising"

    def target(self, now):
        return 0.5

    def promise(self, top):
        return 2 * top


class Crossing(bt.Strategy):
    """Looks back through the feed, and through an indicator."""

    params = (("side", None), ("budget", None))

    def __init__(self):
        self.mean = bt.ind.SMA(period=5)

    def next(self):
        if self.data.close[0] > min(self.mean[0], self.data.close[-15]):
            if self.p.side == "sell":
                self.sell(size=self.p.budget / 50)
            else:
                self.buy(size=self.p.budget / 50 / self.data.close[0])


class Quitter(bt.Strategy):
    def next(self):
        self.cerebro.runstop()


class Logged(Predictor):
    """Notes each bar that it is asked about, and raises on those in `fails`."""

    name = "logged"
    fails: tuple[int, ...] = ()

    def predict(self, history):
        note("asked", self.run.bar, self.run.live)
        if self.run.bar in self.fails:
            raise RuntimeError("the model is down")
        return (history["close"].tail(30).mean() + self.run.best_price) / 2 * 1.01


@hookimpl
def owt_register_strategies(register):
    for strategy in (Patient, Promising, Crossing, Quitter):
        register(strategy)


@hookimpl
def owt_register_predictors(register):
    register(Logged)


@hookimpl
def owt_on_fill(label, fill):
    note("told", label, fill.bar, fill.amount)
