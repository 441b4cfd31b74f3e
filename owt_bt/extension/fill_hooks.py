"""Telling plugins of fills, one plugin at a time, so that a fault is known to be its own."""

from pluggy import HookImpl

from owt_bt.errors import PluginError
from owt_bt.extension.attribution import describe
from owt_bt.extension.registry import Registry
from owt_bt.market.fills import Fill


def fill_listeners(registry: Registry) -> list[HookImpl]:
    return registry.manager.hook.owt_on_fill.get_hookimpls()


def tell(listener: HookImpl, label: str, fill: Fill) -> None:
    arguments = {"label": label, "fill": fill}
    try:
        listener.function(*(arguments[name] for name in listener.argnames))
    except (Exception, SystemExit) as error:
        source = listener.plugin_name.rpartition("#")[0]
        raise PluginError(
            f"owt_on_fill of the plugin {source} failed on bar {fill.bar}: "
            + describe(error, listener.function.__module__)
        ) from error
