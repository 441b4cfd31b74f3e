"""What each strategy of a run paid, as a table of text."""

from owt_bt.backtest.result import Result
from owt_bt.base.formatting import MISSING, decimals_for, fixed
from owt_bt.report.overview import TextTable
from owt_bt.report.palette import colours

_COSTS = ["fees", "slippage", "impact"]


def cost_tables(result: Result) -> list[TextTable]:
    """One table, or none if trading was free."""
    costs = result.summary[_COSTS]
    if not (largest := costs.to_numpy().max()):
        return []
    decimals, rows = decimals_for(largest, 4), []
    for strategy, paid in zip(result.results, costs.to_numpy(), strict=True):
        value = float(strategy.guarantees.costs.totals.quoted_value)
        share = f"{fixed(1e4 * paid.sum() / value, 1)} bp" if value else MISSING
        rows.append([strategy.label, *(fixed(cash, decimals) for cash in paid), share])
    title = "The costs in cash, and together as a share of the value traded:"
    shown = list(colours(costs.index).values())
    headers = ["strategy", *_COSTS, "together"]
    deciding = [str(costs.sum().idxmax()), "together"]
    return [TextTable(headers, rows, title=title, colours=shown, deciding=deciding)]
