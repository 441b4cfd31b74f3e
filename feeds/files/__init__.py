"""Price files of any make, understood from their content.

The stages, in order: `source` (bytes to a table), `time_column` and `times`, `price_columns`
and `numbers`, `cleaning`, `findings`. `reader` joins them.
"""

from .feed import FileFeed

__all__ = ["FileFeed"]
