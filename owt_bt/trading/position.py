"""What a user has converted so far, from which a ladder or an advice starts."""

from dataclasses import dataclass

from owt_bt.market.terms import RunTerms
from owt_bt.theory.steps import StepProfile


@dataclass(frozen=True)
class Position:
    """What was converted so far: `amount` of the budget, bringing `proceeds`."""

    amount: float = 0.0
    proceeds: float = 0.0
    best_price: float | None = None
    """The best price before today, if there was one."""

    def in_rates(self, terms: RunTerms, budget: float) -> tuple[float, float]:
        """The share sold, and the floor."""
        sold = self.amount / budget
        return sold, self.proceeds / float(terms.side.times(budget, terms.worst_price)) + 1 - sold

    def top(self, terms: RunTerms, price: float) -> float:
        """The highest rate so far, today's included."""
        return float(max(terms.rate(price), terms.rate(self.best_price or price)))

    def is_behind(self, profile: StepProfile, terms: RunTerms, budget: float, price: float) -> bool:
        """Whether a better price in the past asked for a higher floor than there is."""
        top, (_, floor) = self.top(terms, price), self.in_rates(terms, budget)
        return bool(top > terms.rate(price) and top > floor * profile.ratio_at(top))


UNTOUCHED = Position()
