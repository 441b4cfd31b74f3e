"""Candles from any ccxt exchange. ccxt itself is imported only when an exchange is asked."""

from .feed import ExchangeFeed

__all__ = ["ExchangeFeed"]
