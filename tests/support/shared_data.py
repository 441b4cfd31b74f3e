"""Real price series and exports, kept beside the repository. Tests skip without them."""

from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).parents[3] / "shared" / "data"

needs_shared_data = pytest.mark.skipif(
    not SHARED_DATA.is_dir(), reason="the real price files in ../shared/data are absent"
)
