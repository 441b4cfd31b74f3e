"""For plugin authors: find look-ahead, chance, bad output and state that outlives a run."""

from typing import Any

from owt_bt.testing.checks import Problem, Verdict
from owt_bt.testing.targets import check_plugin

__all__ = ["Problem", "Verdict", "assert_plugin_passes", "check_plugin"]


def assert_plugin_passes(plugin: Any) -> None:
    """`check_plugin` as a test. Whatever could not be checked fails it too.

    Args:
        plugin: Anything that `check_plugin` takes.
    """
    __tracebackhide__ = True
    failures = [str(verdict) for verdict in check_plugin(plugin) if verdict.status != "passed"]
    if failures:
        raise AssertionError("\n".join(failures))
