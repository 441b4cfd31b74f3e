"""The page on the Python API, from the docstrings.

It is plain Markdown. Each entry lies between two comments, and for the site `site_hooks.py` puts
the mkdocstrings directive that the first one holds in its place.
"""

import json
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import griffe

from owt_bt import strategies

ROOT = Path(__file__).parents[2]
INTRODUCTION = """\
# Python API

<!-- Written by docs/write_reference.py from the docstrings. Do not edit it by hand. -->

The names on this page are the public interface, and any other name may change. The options of a
feed, bounds, a predictor or a strategy are its keyword arguments, and the
[config reference](config.md) lists them. [Backtests](backtests.md#from-python) has a first
example."""
TOPICS = {
    "Running": "run today plan study load_config Config load",
    "Results": "Result StrategyResult Fill Today Plan StudyResult StoredResult",
    "Writing plugins": "Predictor Prediction RunInfo Policy Moment Needs Bounds Feed Side "
    "OneWayStrategy hookimpl ConfigPath",
    "Errors": "OwtError InputError ConfigError DataError PluginError ExchangeError",
}
INTERNAL = {"asked_profile", "bind", "check", "locating", "one_run", "overrun", "trades"}
"""Members that only the engines and the reports have a use for."""
MODULES = ["analyzers", "theory", "testing", "experiments"]
STRATEGIES = """\
## `owt_bt.strategies`

Each built-in strategy is two classes. The policy holds the algorithm, and can be subclassed in a
[plugin](plugins.md#strategies). The Strategy runs it in [your own Cerebro](cerebro.md), and takes
the params of [`OneWayStrategy`](#onewaystrategy) and the policy's options.

| in a config | backtrader Strategy | policy |
|---|---|---|"""


def one_line(words: str) -> str:
    return " ".join(words.split())


def signature(function: griffe.Function) -> str:
    shown: list[str] = []
    for parameter in function.parameters:
        stars = {"variadic positional": "*", "variadic keyword": "**"}.get(parameter.kind.value, "")
        if parameter.kind.value == "keyword-only" and not any(s.startswith("*") for s in shown):
            shown.append("*")
        default = "" if stars or parameter.default is None else f"={parameter.default}"
        if parameter.name not in ("self", "cls"):
            shown.append(stars + parameter.name + default)
    returns = str(function.returns).strip("'\"")
    return f"{function.name}({', '.join(shown)}) -> {returns}"


def docstring(thing: griffe.Object) -> Iterator[str]:
    """Its paragraphs, with each section such as `Args` as a table."""
    if thing.docstring is None:
        raise SystemExit(f"{thing.path} needs a docstring.")
    for section in thing.docstring.parse("google", warnings=False):
        if section.kind.value == "text":
            yield section.value
            continue
        rows = [f"| {section.kind.value} | meaning |", "|---|---|"]
        for item in section.value:
            name = getattr(item, "name", "") or item.annotation
            rows.append(f"| `{name}` | {one_line(item.description)} |")
        yield "\n".join(rows)


def members(cls: griffe.Class, live: type) -> dict[str, griffe.Object]:
    """Those that are documented, without options and without what a public base class shows."""
    public = " ".join(TOPICS.values()).split()
    found: dict[str, griffe.Object] = {}
    for owner in (cls, *cls.mro()):
        if owner is not cls and owner.name in public:
            break
        found |= {n: m for n, m in owner.members.items() if n not in found and not m.is_alias}
    hidden = INTERNAL | set(getattr(live, "model_fields", ()))
    return {n: m for n, m in found.items() if n[0] != "_" and m.docstring and n not in hidden}


def member_line(member: griffe.Object) -> str:
    sections = member.docstring.parse("google", warnings=False)
    words = [one_line(section.value) for section in sections if section.kind.value == "text"]
    title = f"- `{signature(member) if member.is_function else member.name}`: {' '.join(words)}"
    lists = [section.value for section in sections if section.kind.value == "parameters"]
    items = [f"  - `{item.name}`: {one_line(item.description)}" for each in lists for item in each]
    return "\n".join([title, *items])


def entry(thing: griffe.Object, live: object, *, with_members: bool = True) -> str:
    shown = members(thing, live) if thing.is_class and with_members else {}
    parts = [f"```text\n{signature(thing)}\n```"] if thing.is_function else []
    parts += docstring(thing)
    parts += ["\n".join(map(member_line, shown.values()))] if shown else []
    directive = f"<!-- ::: {thing.path} {json.dumps(list(shown))} -->"
    bases = [base.name for base in thing.mro() if is_listed(base)] if thing.is_class else []
    parent = [f"A subclass of [`{name}`](#{name.lower()})." for name in bases[:1]]
    return "\n\n".join([f"### `{thing.name}`", *parent, directive, *parts, "<!-- end -->"])


def is_listed(cls: griffe.Class) -> bool:
    return cls.name in import_module("owt_bt").__all__ or cls.name in strategies.__all__


def resolved(module: griffe.Module, name: str) -> griffe.Object:
    member = module[name]
    return member.final_target if member.is_alias else member


def strategy_sections(module: griffe.Module) -> Iterator[str]:
    names = [name for name in strategies.__all__ if not name.endswith("Policy")]
    policies = {name: getattr(strategies, name).policy for name in names}
    rows = [
        f"| [`{policy.name}`](config.md#{policy.name}) | `{name}` | `{policy.__name__}` |"
        for name, policy in policies.items()
    ]
    yield "\n".join([STRATEGIES, *rows])
    for policy in policies.values():
        yield entry(resolved(module, policy.__name__), policy, with_members=False)


def text() -> str:
    loader = griffe.GriffeLoader(search_paths=[ROOT], allow_inspection=False)
    package, live = loader.load("owt_bt"), import_module("owt_bt")
    if unplaced := set(live.__all__) ^ set(" ".join(TOPICS.values()).split()):
        raise SystemExit(f"TOPICS in {__file__} must list what owt_bt exports: {unplaced}.")
    parts = [INTRODUCTION]
    for topic, names in TOPICS.items():
        parts += [f"## {topic}", "Import these from `owt_bt`."]
        parts += [entry(resolved(package, name), getattr(live, name)) for name in names.split()]
    parts += strategy_sections(loader.load("strategies"))
    for name in MODULES:
        module = import_module(f"owt_bt.{name}")
        about = re.sub(r"docs/reference/(\w+\.md)", r"[The reference](\1)", module.__doc__.strip())
        parts += [f"## `{module.__name__}`", about]
        parts += [entry(resolved(package[name], n), getattr(module, n)) for n in module.__all__]
    return "\n\n".join(parts) + "\n"
