"""The config's `plan` section."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from owt_bt.base.options import Count, Options, Positive, option_error


class PlanOptions(Options):
    """Where the conversion stands today."""

    price: Positive | None = None
    """Today's price. The default is the feed's last close, or with no feed the worst bound."""
    bars: Count = 90
    """How many bars the conversion will take. `volatility` bounds and predictions use it."""
    converted: Annotated[float, Field(ge=0)] = 0.0
    """How much of the budget is converted already."""
    average_price: Positive | None = None
    """The average price of that part, net of costs."""
    best_price: Positive | None = None
    """The best price since the conversion began. Ratios are measured against it too."""

    @model_validator(mode="after")
    def _position_is_whole(self) -> Self:
        if bool(self.converted) != bool(self.average_price):
            raise option_error("a part-converted budget needs both `converted` and `average_price`")
        return self
