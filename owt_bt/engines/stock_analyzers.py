"""What backtrader's own analyzers and observers need, to measure just the bars that are traded."""

from collections.abc import Iterable, Iterator
from typing import Any

import backtrader as bt


def restart(strategy: Any, but: list[Any]) -> None:
    """Have them forget the warm-up, and take the account's value now as the starting capital."""
    for analyzer in _stock_analyzers(each for each in all_analyzers(strategy) if each not in but):
        children, analyzer._children = analyzer._children, []  # they have their own turn
        analyzer.create_analysis()
        analyzer._start()
        analyzer._children = children
    for observer in strategy.getobservers():
        if isinstance(observer, bt.observers.Broker | bt.observers.Value):
            values, broker = observer.lines.value.array, strategy.broker  # AnnualReturn reads these
            for bar in range(min(len(observer), len(values))):
                values[bar] = broker.fundvalue if observer._fundmode else broker.getvalue()


def repeat_bar(strategy: Any) -> None:
    """Have them record the latest bar again, as it has had another fill since."""
    for analyzer in _stock_analyzers(all_analyzers(strategy)):
        if isinstance(analyzer, bt.analyzers.Transactions):
            for size, price, _, name, _ in analyzer.rets.get(strategy.datetime.datetime(), ()):
                analyzer._positions[name].update(size, price)
        elif isinstance(analyzer, bt.analyzers.DrawDown):
            analyzer.rets.len = max(analyzer.rets.len - 1, 0)
        analyzer.next()
    for observer in strategy.getobservers():
        if _is_stock(observer, "backtrader.observers."):
            observer.next()


def all_analyzers(strategy: Any) -> list[Any]:
    """Those that were added to the Cerebro, and those that its observers read."""
    return [*strategy.analyzers._items, *strategy._slave_analyzers]


def _stock_analyzers(analyzers: Iterable[Any]) -> Iterator[Any]:
    for analyzer in analyzers:
        yield from _stock_analyzers(analyzer._children)
        if _is_stock(analyzer, "backtrader.analyzers."):
            yield analyzer


def _is_stock(instance: Any, package: str) -> bool:
    return any(cls.__module__.startswith(package) for cls in type(instance).__mro__)
