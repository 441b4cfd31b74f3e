"""The config's `paper` section."""

import re
from typing import Annotated, Any

from pydantic import Field, ModelWrapValidatorHandler, SecretStr, field_validator

from owt_bt.base.options import ConfigPath, Count, Options, option_error
from owt_bt.base.times import Time

VARIABLE = re.compile(r"\$\{(\w+)\}")
"""Stands in a URL for a variable of the environment."""


class PaperOptions(Options):
    """When a paper run ends, and where it is kept. With no end, it runs until `--finish`."""

    bars: Count | None = None
    """How many bars to trade. The last one converts the rest."""
    until: Time | None = None
    """The time of the last bar to trade. A day includes all of its bars."""
    journal: ConfigPath | None = None
    """The SQLite file that holds the run. The default is the config's own name, ending in
    `.sqlite`, or in `.replay.sqlite` for a replay."""
    poll: Annotated[float, Field(ge=0.001, le=3600)] = 5.0
    """The most seconds between two looks at the exchange's clock."""
    notify: tuple[SecretStr, ...] = ()
    """Apprise URLs that are told of fills, a breach, a stale feed, a failure and the end.
    `${NAME}` is read from the environment. The URLs are never stored or shown."""
    notify_every: Annotated[float, Field(ge=0, le=7 * 86400)] = 10.0
    """The fewest seconds between two alerts of fills. Anything urgent is sent at once."""

    def to_dict(self) -> dict[str, Any]:
        """Without the alerts: their URLs are secrets, and they are no part of what is traded."""
        stored = super().to_dict()
        return {key: stored[key] for key in stored if key not in ("notify", "notify_every")}

    @classmethod
    def _build(cls, given: Any, handler: ModelWrapValidatorHandler[Any]) -> Any:
        # Between braces, YAML takes what follows a comma in a URL for a key with no value.
        has_urls = isinstance(given, dict) and "notify" in given
        if has_urls and any(given[key] is None for key in given.keys() - cls.model_fields.keys()):
            raise option_error(
                "is followed by an unknown key with no value. Put each URL in quotes, and several "
                "in a list",
                "notify",
            )
        return super()._build(given, handler)

    @field_validator("notify", mode="before")
    @classmethod
    def _as_urls(cls, given: Any) -> list[Any]:
        urls = list(given) if isinstance(given, list | tuple) else [] if given is None else [given]
        for index, url in enumerate(urls):
            text = url.get_secret_value() if isinstance(url, SecretStr) else url
            if not (isinstance(text, str) and ("://" in text or VARIABLE.search(text))):
                raise option_error(
                    'must be an Apprise URL in quotes, or "${NAME}" to read one from the '
                    "environment",
                    index,
                )
        return urls
