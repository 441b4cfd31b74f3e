"""A conversion under way has the charts of a backtest."""

from owt_bt.backtest.report import charts

__all__ = ["charts"]
