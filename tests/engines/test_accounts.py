"""In a user's Cerebro, each strategy has its own account and costs, and bad set-ups are refused."""

import backtrader as bt
import pytest
from support.cerebros import BOUNDS, cerebro_on, modes, sides

from owt_bt import ConfigError
from owt_bt.analyzers import PerformanceRatio
from owt_bt.strategies import Hold, Now, Profile, Twap

PRICES = [50, 60, 55, 40]


def scheme(charge, **params):
    class Scheme(bt.CommInfoBase):
        def _getcommission(self, size, price, pseudoexec):
            return charge(abs(size), price)

    return Scheme(stocklike=True, commtype=bt.CommInfoBase.COMM_FIXED, **params)


@sides
@pytest.mark.parametrize("fees", [(0, 0.05, None), (None, 0.05, 0)])
def test_each_strategy_pays_its_own_fee(side, fees):
    cerebro = cerebro_on([50, 50])
    cerebro.broker.setcommission(commission=0.01)
    for fee in fees:
        costs = None if fee is None else {"fee": fee}
        cerebro.addstrategy(Now, **BOUNDS, side=side, budget=1000, execution=costs)
    paid = {0: 0, 0.05: 2500, None: 500} if side == "sell" else {0: 0, 0.05: 50, None: 1000 / 101}
    for fee, done in zip(fees, cerebro.run(), strict=True):
        (fill,) = done.fills
        assert (fill.amount, fill.fee) == pytest.approx((1000, paid[fee]))
        assert done.broker.getvalue() == pytest.approx(done.broker.startingcash - paid[fee])


@sides
@pytest.mark.parametrize("rate", [0, 0.003])
def test_a_commission_per_order_is_modelled(side, rate):
    cerebro = cerebro_on(PRICES)
    cerebro.broker.addcommissioninfo(scheme(lambda size, price: 5 + rate * size * price))
    cerebro.addanalyzer(PerformanceRatio, _name="ratio")
    cerebro.addstrategy(Twap, **BOUNDS, side=side, budget=400)
    (done,) = cerebro.run()
    if side == "sell":
        ratio = 400 * 60 / (100 * sum(PRICES) * (1 - rate) - 20)
    else:
        ratio = 400 / 40 / sum(95 / (1 + rate) / price for price in PRICES)
        assert done.broker.getcash() == 0
    assert done.analyzers.ratio.get_analysis()["ratio"] == pytest.approx(ratio)


PER_SHARE = {"commission": 0.5, "commtype": bt.CommInfoBase.COMM_FIXED, "stocklike": True}


@sides
@pytest.mark.parametrize(
    ("set_up", "reason"),
    [
        (lambda b: b.setcommission(**PER_SHARE), "fee per unit"),
        (lambda b: b.addcommissioninfo(scheme(lambda n, p: max(1, n * p / 1e3))), "a minimum"),
        (lambda b: b.addcommissioninfo(scheme(lambda n, p: min(9, n * p / 1e3))), "a cap"),
        (lambda b: b.setcommission(commission=-0.001), "rebate"),
        (lambda b: b.setcommission(commission=2, margin=100), "margin"),
        (lambda b: b.setcommission(leverage=2), "leverage"),
        (lambda b: b.setcommission(mult=10), "multiplier"),
        (lambda b: b.setcommission(interest=0.05, interest_long=True), "interest"),
        (lambda b: b.set_slippage_fixed(0.1), "fixed slippage"),
        (lambda b: b.set_filler(bt.broker.fillers.FixedSize(size=1)), "volume filler"),
    ],
)
def test_other_broker_settings_are_refused_until_execution_replaces_them(side, set_up, reason):
    refused, replaced = cerebro_on(PRICES), cerebro_on(PRICES)
    for cerebro, costs in ((refused, None), (replaced, {})):
        set_up(cerebro.broker)
        cerebro.addstrategy(Hold, **BOUNDS, side=side, budget=100, execution=costs)
    with pytest.raises(ConfigError, match=f"{reason}.*`execution`"):
        refused.run()
    assert replaced.run()[0].broker.getvalue() == pytest.approx(4000 if side == "sell" else 100)


def test_a_commission_that_changes_during_the_run_is_refused():
    cerebro = cerebro_on(PRICES)
    feed = cerebro.datas[0]
    cerebro.broker.addcommissioninfo(scheme(lambda n, p: n * p * (0.01 if len(feed) > 2 else 0)))
    cerebro.addstrategy(Twap, **BOUNDS)
    with pytest.raises(ConfigError, match="commission that changes"):
        cerebro.run()


def test_a_broker_that_is_no_simulation_is_refused():
    class Remote(bt.BrokerBase):
        pass

    cerebro = cerebro_on(PRICES)
    cerebro.broker = Remote()
    cerebro.addstrategy(Hold, **BOUNDS)
    with pytest.raises(ConfigError, match="never reach Remote"):
        cerebro.run()


def test_a_replayed_feed_is_refused():
    cerebro = bt.Cerebro()
    cerebro.replaydata(cerebro_on(range(41, 55)).datas[0], timeframe=bt.TimeFrame.Weeks)
    cerebro.addstrategy(Hold, **BOUNDS)
    with pytest.raises(ConfigError, match=r"replayed.*`resampledata`"):
        cerebro.run()


@pytest.mark.parametrize(("strategy", "price"), [(Now, 47), (Hold, 57)])
def test_a_resampled_feed_trades_at_the_close_of_each_whole_bar(strategy, price):
    cerebro = bt.Cerebro()
    cerebro.resampledata(cerebro_on(range(41, 58)).datas[0], timeframe=bt.TimeFrame.Weeks)
    cerebro.addanalyzer(bt.analyzers.Transactions)
    cerebro.addstrategy(strategy, **BOUNDS)
    (done,) = cerebro.run()
    (fill,) = done.fills
    ((time, entries),) = done.analyzers[0].get_analysis().items()
    assert (fill.price, fill.time.date(), entries[0][:2]) == (price, time.date(), [-1, price])


class Ordinary(bt.Strategy):
    def next(self):
        if not self.position:
            self.buy(size=10)


@sides
@modes
@pytest.mark.parametrize("ours_first", [True, False])
def test_an_ordinary_strategy_beside_ours_trades_as_it_does_alone(side, mode, ours_first):
    ours = (Hold, BOUNDS | {"side": side, "budget": 100, "execution": {"fee": 0.05}})

    def outcomes(*strategies):
        cerebro = cerebro_on(PRICES, **mode)
        cerebro.addanalyzer(bt.analyzers.Returns)
        if len(strategies) > 1:
            cerebro.addanalyzer(PerformanceRatio)
        for strategy, params in strategies:
            cerebro.addstrategy(strategy, **params)
        return {
            type(done): (done.broker.getvalue(), done.position.size, done.analyzers[0].rets)
            for done in cerebro.run()
        }

    together = outcomes(*[ours, (Ordinary, {})][:: 1 if ours_first else -1])
    assert together == outcomes(ours) | outcomes((Ordinary, {}))
    assert together[Ordinary][:2] == (9800, 10)


@modes
def test_the_cerebros_broker_ends_with_every_account(mode):
    cerebro = cerebro_on(PRICES, **mode)
    cerebro.addstrategy(Now, **BOUNDS, side="buy", budget=1000)
    cerebro.addstrategy(Hold, **BOUNDS, budget=2.5, execution={"lot": 1})
    cerebro.run()
    assert cerebro.broker.getcash() == pytest.approx(10_080)
    assert cerebro.broker.getposition(cerebro.datas[0]).size == pytest.approx(20.5)
    assert cerebro.broker.getvalue() == pytest.approx(10_080 + 20.5 * 40)


@pytest.mark.parametrize("optreturn", [True, False])
@pytest.mark.parametrize("maxcpus", [2, 1])
def test_optstrategy_results_name_their_settings(optreturn, maxcpus):
    def prepared(**options):
        cerebro = cerebro_on(PRICES, **options)
        cerebro.addanalyzer(PerformanceRatio, _name="ratio")
        cerebro.addanalyzer(bt.analyzers.SharpeRatio)
        return cerebro

    terms = BOUNDS | {"prediction": 60}
    sweep = prepared(optreturn=optreturn, maxcpus=maxcpus)
    sweep.optstrategy(Profile, **terms, trust=[0.1, 0.5], execution=[{"fee": 0.01}])
    for trust, (result,) in zip([0.1, 0.5], sweep.run(), strict=True):
        assert (result.params.trust, result.p.low, result.p.guard) == (trust, 30, False)
        assert result.params._getkwargs()["trust"] == vars(result.params)["trust"] == trust
        alone = prepared()
        alone.addstrategy(Profile, **terms, trust=trust, execution={"fee": 0.01})
        assert result.analyzers.ratio.rets == alone.run()[0].analyzers.ratio.rets


def test_optstrategy_with_a_bare_dict_is_explained():
    cerebro = cerebro_on(PRICES, maxcpus=1)
    cerebro.optstrategy(Hold, **BOUNDS, execution={"fee": 0.01})
    with pytest.raises(ConfigError, match="put the dict in a list"):
        cerebro.run()


@sides
def test_a_subclass_may_set_its_commission_and_read_its_analyzers_as_it_starts(side):
    class Log(bt.Analyzer):
        def start(self):
            self.lines_written = []

    class Charged(Now):
        def start(self):
            self.broker.setcommission(commission=0.01)
            self.analyzers.log.lines_written.append("started")

    cerebro = cerebro_on([50, 50])
    cerebro.addanalyzer(Log, _name="log")
    cerebro.addstrategy(Charged, **BOUNDS, side=side, budget=1010)
    (done,) = cerebro.run()
    (fill,) = done.fills
    assert (fill.amount, fill.fee) == pytest.approx((1010, 505 if side == "sell" else 10))
    assert done.analyzers.log.lines_written == ["started"]
