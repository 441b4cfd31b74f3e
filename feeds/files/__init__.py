"""Price files of any make, understood from their content.

The stages, in order: `formats` (bytes to a table), `times`, `columns` and `numbers`, `cleaning`,
`findings`. `reader` joins them, and `frames` leads prices in memory through them.
"""

from .feed import FileFeed

__all__ = ["FileFeed"]
