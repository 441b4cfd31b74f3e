"""A run in words and in a table of text, for the terminal and the report alike."""

from owt_bt.backtest.cost_table import cost_tables
from owt_bt.backtest.result import Result
from owt_bt.base.formatting import MISSING, decimals_for, fixed, number, ratio_decimals_for
from owt_bt.base.times import brief
from owt_bt.components.feed import source_name
from owt_bt.components.policy import Policy
from owt_bt.market.terms import bounds_text
from owt_bt.report.overview import Overview, TextTable
from owt_bt.report.palette import colours


def overview(result: Result) -> Overview:
    title = f"One-way trading on {source_name(result.config.feed)}"
    tables = [table(result), *cost_tables(result), *benchmark_tables(result)]
    answer = verdict(result)
    return Overview(title, setting(result), tables, answer, legend(result), result.notes)


def setting(result: Result) -> str:
    config, terms, traded = result.config, result.prepared.terms, result.prepared.traded
    column = f" (column {traded.column!r})" if traded.column else ""
    job = f"{config.side.pick('Selling', 'Spending')} {number(config.budget, 12)}"
    return (
        f"{job} over {len(traded):,} bars of {source_name(config.feed)}{column}, "
        f"{brief(traded.times[0])} to {brief(traded.times[-1])}.\n"
        f"Bounds {bounds_text(terms)}; "
        f"{config.side.best_word} price {number(result.best_price)}{_predicted(result)}."
    )


def table(result: Result) -> TextTable:
    """A row for each strategy."""
    summary, side = result.summary, result.config.side
    price_decimals = decimals_for(result.best_price)
    proceeds_decimals = decimals_for(summary["proceeds"].max())
    ratio_decimals = ratio_decimals_for(float(result.prepared.terms.M))
    headers = ["strategy", side.pick("proceeds", "bought"), "avg price", "below best", "vs TWAP"]
    guarantee = "guarantee_beyond_bounds" if result.breached else "guarantee"
    rows = [
        [
            _row_name(result[str(label)].bound.policy),
            fixed(row["proceeds"], proceeds_decimals),
            fixed(row["average_price"], price_decimals),
            _with_unit(fixed(100 * (1 - 1 / row["ratio"]), ratio_decimals - 2), "%"),
            _with_unit(fixed(row["vs_twap_bps"], max(ratio_decimals - 4, 0), "+"), " bp"),
            *(_ratio(row[name], ratio_decimals) for name in ("ratio", guarantee, "worst_case")),
        ]
        for label, row in summary.iterrows()
    ]
    shown = list(colours(summary.index).values())
    headers += ["ratio", _guarantee_header(result), "worst"]
    outcome = "vs TWAP" if summary["vs_twap_bps"].notna().any() else "avg price"
    guarantee_column = _guarantee_header(result) if result.breached else "worst"
    return TextTable(headers, rows, colours=shown, deciding=[outcome, "ratio", guarantee_column])


def benchmark_tables(result: Result) -> list[TextTable]:
    """The real trades against each alternative, if there are any."""
    if result.benchmarks is None or not (result.actual and result.actual.converted):
        return []
    cash = float(result.config.side.cash(result.config.budget, result.best_price))
    rows = [
        [
            benchmark,
            fixed(price, decimals_for(result.best_price)),
            _with_unit(fixed(bps, 1, "+"), " bp"),
            fixed(money, decimals_for(cash), "+"),
        ]
        for benchmark, price, bps, money in result.benchmarks.itertuples(index=False)
    ]
    title = "How far your trades are ahead of each alternative"
    title += ":" if result.finished else ", with every rest at the latest price:"
    return [TextTable(["against", "avg price", "ahead by", "in money"], rows, title=title)]


def verdict(result: Result) -> str:
    """The answer in a sentence."""
    summary = result.summary
    if not result.finished:
        return "The run is not over, so each ratio supposes that the rest goes at the worst bound."
    if result.actual and result.actual.rest:  # trades that stop short cannot win
        summary = summary.drop(result.actual.label)
    if not summary["proceeds"].any():
        return "Nothing could be traded."
    winners = summary[summary["ratio"] <= summary["ratio"].min() * (1 + 1e-9)]
    best = winners.iloc[0]
    who = " and ".join(map(str, winners.index))
    lead = f"{who} did best:" if len(summary) > 1 else f"{who} ended"
    sentence = f"{lead} {number(100 * (1 - 1 / best['ratio']), 2)}% below the best possible"
    if abs(best["vs_twap_bps"]) > 1e-6:
        direction = "ahead of" if best["vs_twap_bps"] > 0 else "behind"
        sentence += f" and {number(abs(best['vs_twap_bps']), 3)} bp {direction} TWAP"
    return f"{sentence}."


def legend(result: Result) -> str:
    best = result.config.side.best_word
    meaning = f"the ratio that it had promised for the {best} price that came"
    if result.breached:
        meaning += ", made worse by 1% for every 1% that prices went past the bounds"
    return (
        f"ratio: what the {best} price would have given, divided by what the strategy got. "
        "1 is perfect.\n"
        f"{_guarantee_header(result)}: {meaning}.\n"
        "worst: the worst case, promised in advance for any prices within the bounds.\n"
        "TWAP trades equal parts on every bar, and 100 bp are 1%."
    )


def _guarantee_header(result: Result) -> str:
    return "weakened" if result.breached else "guarantee"


def _row_name(policy: Policy) -> str:
    is_extra = policy.guard and not type(policy).model_fields["guard"].default
    return policy.label or policy.name + (" (guarded)" if is_extra else "")


def _predicted(result: Result) -> str:
    firsts = {
        next(iter(e.forecast.values())).value for e in result.prepared.strategies if e.forecast
    }
    return f", predicted {number(firsts.pop())}" if len(firsts) == 1 else ""


def _ratio(ratio: float, decimals: int) -> str:
    """A vast ratio gives up decimals, which would only widen the table."""
    return fixed(ratio, decimals if ratio < 10 else decimals_for(ratio, 5))


def _with_unit(text: str, unit: str) -> str:
    return text if text == MISSING else text + unit
