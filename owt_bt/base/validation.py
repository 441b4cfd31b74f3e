"""Turn pydantic's findings into one message that a user can act on."""

from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import ValidationError
from pydantic_core import ErrorDetails, PydanticCustomError

from owt_bt.errors import ConfigError, Key


@contextmanager
def explained() -> Iterator[None]:
    """Raise the first validation error inside as a ConfigError that knows its key."""
    try:
        yield
    except ValidationError as error:
        raise _config_error(error.errors()) from None
    except PydanticCustomError as error:
        raise ConfigError(error.message(), (error.context or {}).get("key", ())) from None


def _config_error(findings: list[ErrorDetails]) -> ConfigError:
    first = findings[0]
    key = _key(first)
    if first["type"] == "missing":
        return ConfigError("is required. Add it.", key)
    if first["type"] in ("option_error", "value_error"):
        message = first["msg"].removeprefix("Value error, ")
    else:
        # A value that fits no member of a union has a finding for each member.
        wanted = dict.fromkeys(_wanted(item) for item in findings if _key(item) == key)
        given = "empty" if first["input"] is None else f"{first['input']!r:.60}"
        message = f"must {', or '.join(wanted)}, but is {given}"
    return ConfigError(message if message.endswith((".", "?")) else f"{message}.", key)


def _key(finding: ErrorDetails) -> Key:
    """Where the finding is, without the labels that pydantic gives the members of a union."""
    members = ("int", "float", "str", "bool", "constrained-float", "constrained-int")
    place = (part for part in finding["loc"] if part not in members and "[" not in str(part))
    return (*place, *finding.get("ctx", {}).get("key", ()))


def _wanted(finding: ErrorDetails) -> str:
    if finding["type"] in ("model_type", "dict_type"):
        return "be a mapping of keys to values"
    if finding["type"] in ("tuple_type", "list_type"):
        return "be a list"
    if finding["type"] == "too_short":
        return f"have at least {finding['ctx']['min_length']} item"
    message = finding["msg"].split(", unable")[0].replace("valid ", "")
    return message.partition("should ")[2] or f"be valid ({message})"
