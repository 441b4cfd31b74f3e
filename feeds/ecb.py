"""The European Central Bank's daily reference rates, which need a network only to be refreshed."""

import re
from dataclasses import replace
from typing import Any

from pydantic import field_validator

from owt_bt import ConfigError, Feed
from owt_bt.errors import suggest
from owt_bt.market.bars import Bars


class EcbFeed(Feed):
    """The ECB's daily rates since 1999, for any pair of its currencies. Works offline."""

    name = "ecb"

    pair: str = "USD/EUR"
    """`USD/EUR` is the price of one dollar in euros."""
    refresh: bool = False
    """Fetch the ECB's current file. If that fails, the stored rates are used, with a note."""
    url: str | None = None
    """Where `refresh` fetches from, in place of the ECB: an origin, or the address of the file."""

    @field_validator("url")
    @classmethod
    def _web_address(cls, url: str | None) -> str | None:
        if url is not None and not re.fullmatch(r"(?i)https?://[\w.:\[\]-]+(/\S*)?", url):
            raise ValueError("must be a web address with no password, as in http://127.0.0.1:8080")
        return url

    @field_validator("pair")
    @classmethod
    def _two_currencies(cls, pair: str) -> str:
        currencies = [currency.strip() for currency in pair.upper().split("/")]
        if len(currencies) != 2 or currencies[0] == currencies[1]:
            raise ValueError(f"{pair!r} is not a pair of two currencies. Write it as USD/EUR")
        return "/".join(currencies)

    def to_dict(self) -> dict[str, Any]:
        """`refresh` is saved only when set, so older journals and studies do not look changed."""
        data = super().to_dict()
        return {key: value for key, value in data.items() if key != "refresh" or self.refresh}

    def load(self) -> Bars:
        from .ecb_rates import installed_rates, refreshed_rates

        per_euro, notes = refreshed_rates(self.url) if self.refresh else (installed_rates(), [])
        base, quote = self.pair.split("/")
        for currency in (base, quote):
            if currency not in per_euro:
                raise ConfigError(
                    f"the ECB has no rates for {currency!r}. {suggest(currency, per_euro.columns)}",
                    ("feed", "pair"),
                )
        prices = (per_euro[quote] / per_euro[base]).dropna()
        if prices.empty:
            raise ConfigError(
                f"the ECB never quoted {base} and {quote} on the same day. Choose another pair.",
                ("feed", "pair"),
            )
        return replace(Bars.from_pandas(prices), notes=notes)
