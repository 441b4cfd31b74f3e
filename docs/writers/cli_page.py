"""The page on the command line, from the commands' own help."""

import inspect
from collections.abc import Iterator
from typing import Any

from typer.main import get_command

from owt_bt.cli import app

INTRODUCTION = """\
# Command line

<!-- Written by docs/write_reference.py from the commands' help. Do not edit it by hand. -->

`owt-bt --version` prints the version, and `--help` after any command prints what this page says
about it. These rules hold for all commands:

- The exit code is 0 on success, 2 for bad input, and 1 for any other failure.
- With `--json`, stdout holds [one JSON object](json.md), and everything else goes to stderr.
- On a terminal, a command that has been silent for a second shows its progress on stderr.
  `TTY_INTERACTIVE=0` turns that off. A long run on backtrader also mentions `--engine fast`.
- `--set` takes a dotted [config key](config.md) and a YAML value, and may be given several times.
  A strategy is named by its label or by its position from 0, as in `strategies.profile.trust=0.05`.
- `--out` [never replaces a file of yours](saving.md#what-is-never-replaced).
  [Stored formats](formats.md#result-folders) lists the files that it writes."""


def commands(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{prefix}{name} ")
        elif not command.hidden:
            yield prefix + name, command


def is_argument(parameter: Any) -> bool:
    return parameter.param_type_name == "argument"


def spelling(parameter: Any) -> str:
    """As it is typed, such as `CONFIG` or `--bars N`."""
    value = parameter.metavar or parameter.name.upper()
    if is_argument(parameter):
        return value
    flags = ", ".join(parameter.opts + parameter.secondary_opts)
    return flags if parameter.is_flag else f"{flags} {value}"


def row(name: str, parameter: Any) -> str:
    if not parameter.help:
        raise SystemExit(f"`{parameter.name}` of `owt-bt {name}` needs a help text.")
    meaning = " ".join(parameter.help.split())
    if parameter.required and not is_argument(parameter):
        meaning += " It is required."
    elif parameter.default is not None and parameter.default is not False:
        meaning += f" The default is `{parameter.default}`."
    typed = spelling(parameter).replace("|", "` or `")  # a bar would end the cell
    return f"| `{typed}` | {meaning} |"


def section(name: str, command: Any) -> str:
    shown = [parameter for parameter in command.params if not parameter.hidden]
    usage = [spelling(p) if p.required else f"[{spelling(p)}]" for p in filter(is_argument, shown)]
    usage += ["[OPTIONS]"] * (len(usage) < len(shown))
    line = " ".join(["owt-bt", name, *usage])
    parts = [f"## `{name}`", f"```text\n{line}\n```", inspect.cleandoc(command.help)]
    if shown:
        rows = [row(name, parameter) for parameter in shown]
        parts.append("\n".join(["| argument | meaning |", "|---|---|", *rows]))
    return "\n\n".join(parts)


def text() -> str:
    found = dict(commands(get_command(app)))
    index = ["| command | what it does |", "|---|---|"]
    for name, command in found.items():
        summary = " ".join(inspect.cleandoc(command.help).split("\n\n")[0].split())
        index.append(f"| [`{name}`](#{name.replace(' ', '-')}) | {summary} |")
    sections = [section(name, command) for name, command in found.items()]
    return "\n\n".join([INTRODUCTION, "\n".join(index), *sections]) + "\n"
