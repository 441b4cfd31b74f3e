"""Prices, the side of a trade, fills, and the terms of a run, as plain values."""
