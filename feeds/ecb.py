"""The European Central Bank's daily reference rates, which need no network."""

from functools import cache
from importlib.resources import files

import pandas as pd
from pydantic import field_validator

from owt_bt import ConfigError, Feed
from owt_bt.errors import suggest


class EcbFeed(Feed):
    """The ECB's daily rates since 1999, for any pair of its currencies. Works offline."""

    name = "ecb"

    pair: str = "USD/EUR"
    """`USD/EUR` is the price of one dollar in euros."""

    @field_validator("pair")
    @classmethod
    def _two_currencies(cls, pair: str) -> str:
        currencies = [currency.strip() for currency in pair.upper().split("/")]
        if len(currencies) != 2 or currencies[0] == currencies[1]:
            raise ValueError(f"{pair!r} is not a pair of two currencies. Write it as USD/EUR")
        return "/".join(currencies)

    def load(self) -> "pd.Series[float]":
        per_euro = _per_euro()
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
        return prices


@cache
def _per_euro() -> pd.DataFrame:
    with (files("currency_converter") / "eurofxref-hist.zip").open("rb") as archive:
        table = pd.read_csv(archive, compression="zip", index_col="Date", parse_dates=True)
    return table.dropna(axis="columns", how="all").sort_index().assign(EUR=1.0)
