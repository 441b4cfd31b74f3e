"""Fixtures for tests that write and install plugins."""

import sys
from importlib.metadata import entry_points
from textwrap import dedent

import numpy as np
import pandas as pd
import pytest

from owt_bt.extension import registry


@pytest.fixture
def prices():
    """120 daily closes between 50 and 200, with a volume and a column of text."""
    rng = np.random.default_rng(7)
    close = 100 * np.exp(np.cumsum(rng.normal(0, 0.02, 120)))
    mood = np.array([f"mood {row}" for row in range(120)], dtype=object)
    times = pd.date_range("2024-01-01", periods=120, tz="UTC")
    return pd.DataFrame({"close": close, "volume": rng.uniform(1, 2, 120), "mood": mood}, times)


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(dedent(text).lstrip("\n"))
        return path

    yield write
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture
def rescan():
    """Look for installed plugins anew, now and after the test."""

    def rescan():
        registry._entry_points.cache_clear()
        registry.installed_registry.cache_clear()

    yield rescan
    rescan()


@pytest.fixture
def install(write, tmp_path, monkeypatch, rescan):
    """Lay out a module and its entry point as pip would."""

    def install(name, source, target=""):
        write(f"site/{name}.py", source)
        info = f"site/{name}-1.0.dist-info"
        write(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        write(f"{info}/entry_points.txt", f"[owt_bt]\n{name} = {name}{target}\n")
        monkeypatch.syspath_prepend(tmp_path / "site")
        assert name in entry_points(group="owt_bt").names
        rescan()

    return install
