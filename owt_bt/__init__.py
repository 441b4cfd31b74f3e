"""Backtests for one-way trading: convert one budget over time, with a proven worst case.

The public interface is what this module, `owt_bt.strategies`, `owt_bt.analyzers`,
`owt_bt.theory`, `owt_bt.testing` and `owt_bt.experiments` list in `__all__`. This module's names
are listed in `__init__.pyi`, and load on first use, so that the command line starts fast.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.remove("__version__")
