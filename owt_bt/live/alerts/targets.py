"""Where alerts go. Only this module sees a URL, and nothing that it raises or logs shows one."""

import logging
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from hashlib import pbkdf2_hmac
from typing import Any

from pydantic import SecretStr

from owt_bt.base.options import setting
from owt_bt.config.paper_options import VARIABLE
from owt_bt.errors import ConfigError, at_key
from owt_bt.live.alerts.message import Message

_READ_TIMEOUT = 30.0  # seconds; with Apprise's 4, a slow server would get each alert many times
_handling_a_url = ContextVar("handling_a_url", default=False)


class Target:
    """One URL of `paper.notify`.

    Attributes:
        name: How it is spoken of.
        digest: How the journal knows it again: a slow hash, too short to hold a token.
    """

    def __init__(self, url: str, index: int) -> None:
        import apprise

        service = None
        with _unlogged(), suppress(Exception):
            service = apprise.Apprise.instantiate(url)
        if service is None:
            raise ConfigError(
                "is not a URL that Apprise can use here. It is a secret, so it is not shown. "
                "`apprise --details` lists the form of each service's URLs, and what it needs."
            )
        if not re.search(r"[?&]rto=", url):
            service.socket_read_timeout = max(service.socket_read_timeout, _READ_TIMEOUT)
        self._service = service
        self.name = f"paper.notify[{index}] ({service.service_name})"
        self.digest = pbkdf2_hmac("sha256", os.fsencode(url), b"owt-bt", 50_000, 3).hex()

    def send(self, message: Message) -> bool:
        """Whether it arrived. This takes as long as the service does."""
        # `Apprise.notify` would use a pool of threads, for which Python waits before it exits.
        with _unlogged(), suppress(Exception):
            return self._service.notify(
                title=message.title,
                body=message.body,
                notify_type=message.level,
                body_format="text",
            )
        return False


def targets_of(urls: Sequence[SecretStr]) -> list[Target]:
    """A URL that is given twice is one target."""
    targets: dict[str, Target] = {}
    for index, written in enumerate(urls):
        with at_key("paper", "notify", index):
            url = VARIABLE.sub(_from_environment, written.get_secret_value()).strip()
            targets.setdefault(url, Target(url, index))
    return list(targets.values())


def _from_environment(variable: re.Match[str]) -> str:
    if value := os.environ.get(variable[1], "").strip():
        return value
    raise ConfigError(
        f"needs the environment variable {variable[1]}, which is not set or is empty. Set it, or "
        "run without alerts by adding --set 'paper.notify=[]'."
    )


@contextmanager
def _unlogged() -> Iterator[None]:
    """Drop what this thread logs inside: Apprise and the libraries below it log URLs."""
    _install_log_guard()
    with setting(_handling_a_url, True):
        yield


@cache
def _install_log_guard() -> None:
    # A filter would cover only the loggers and handlers that exist by now.
    make_record = logging.getLogRecordFactory()

    def guarded(*args: Any, **options: Any) -> logging.LogRecord:
        record = make_record(*args, **options)
        if _handling_a_url.get():
            record.msg, record.args, record.exc_info = "", (), None
            record.levelno = logging.NOTSET - 1  # below the level of every handler
        return record

    logging.setLogRecordFactory(guarded)
