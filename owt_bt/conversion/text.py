"""A conversion under way in words and tables, for the terminal and the report alike."""

from owt_bt.backtest.text import benchmark_tables
from owt_bt.base.formatting import MISSING, decimals_for, fixed, number, ratio_decimals_for
from owt_bt.base.times import brief
from owt_bt.components.feed import source_name
from owt_bt.conversion.advice import Advice
from owt_bt.conversion.result import Today
from owt_bt.market.terms import bounds_text
from owt_bt.report.overview import Overview, TextTable
from owt_bt.report.palette import colours
from owt_bt.trading.ladder import has_ladder
from owt_bt.trading.trigger import in_words


def overview(today: Today) -> Overview:
    tables = [_table(today), *_next_orders(today), *benchmark_tables(today)]
    title = f"A conversion on {source_name(today.config.feed)}"
    setting, answer, legend = _setting(today), _progress(today), _legend(today)
    return Overview(title, setting, tables, answer, legend, today.notes, _instruction(today))


def _lead(today: Today) -> tuple[str, Advice]:
    """The config's first strategy, which the sentences follow."""
    return next(iter(today.advice.items()))


def _amount(today: Today, amount: float) -> str:
    """Every amount has the same decimals, so that the printed ones add up to the budget."""
    text = fixed(amount, max(decimals_for(today.config.budget, 8), 2))
    return text.rstrip("0").removesuffix(".")


def _instruction(today: Today) -> str:
    (label, advice), side = _lead(today), today.config.side
    verb, amount = side.pick("Sell", "Spend"), _amount(today, advice.order_now)
    rest = _amount(today, advice.rest)
    if today.is_over:
        left = "nothing is left to trade" if rest == "0" else f"{rest} was not {side.done_word}"
        return f"The conversion ended on {brief(today.prepared.traded.times[-1])}, and {left}."
    stale = ", but update the prices first, as they are stale" if today.overdue else ""
    if amount == "0" and rest == "0":
        return f"{verb} nothing now, as the whole budget is {side.done_word}."
    if amount == "0":
        return f"{verb} nothing now, following {label}{stale}."
    is_pending = today.config.execution.fill == "next-open" and today.bars_left
    when = "at the next open" if is_pending else f"now at about {number(today.last_price)}"
    leaves = "is all that is left" if rest == "0" else f"leaves {rest}"
    order = f"{verb} {amount} {when}, following {label}, which {leaves}{stale}."
    if today.config.execution.fill == "limit":
        return f"{order} Subtract any limit order that has filled and is not yet recorded."
    return order


def _setting(today: Today) -> str:
    config, terms, times = today.config, today.prepared.terms, today.prepared.traded.times
    due = today.span.due
    end = f"; {today.bars_left:,} more are due, up to {brief(due[-1])}" if len(due) else ""
    return (
        f"{config.side.pick('Selling', 'Spending')} {number(config.budget, 12)} on "
        f"{source_name(config.feed)} since {brief(times[0])}.\n"
        f"{brief(times[-1])} is bar {len(times):,} of {today.prepared.planned_bars:,.0f}{end}.\n"
        f"Price {number(today.last_price)}; {config.side.best_word} so far "
        f"{number(today.best_price)}; bounds {bounds_text(terms)}."
    )


def _progress(today: Today) -> str:
    """How it is going, and what is guaranteed from here."""
    (label, advice), side = _lead(today), today.config.side
    held = today.actual or today.strategies[0]
    lead = float(today.summary["vs_twap_bps"][held.label])
    against = f"{number(abs(lead), 3)} bp {'ahead of' if lead > 0 else 'behind'}"
    who, are = ("You have", "are") if today.actual else (f"With this bar, {label} has", "is")
    going = (
        f"{who} {side.done_word} {held.converted / today.config.budget:.1%}, and {are} "
        f"{against if abs(lead) >= 0.005 else 'level with'} TWAP."
    )
    if advice.guarantee is None or not today.bars_left:
        return going
    worse = side.pick(1 - 1 / advice.guarantee, advice.guarantee - 1)
    return (
        f"{going}\nFollow {label} from here, and within the bounds you end at most "
        f"{number(100 * worse, 3)}% {side.pick('below', 'above')} the {side.best_word} price."
    )


def _table(today: Today) -> TextTable:
    digits, summary = ratio_decimals_for(float(today.prepared.terms.M)), today.summary
    rows = []
    for label, row in summary.iterrows():
        advice = today.advice.get(str(label))
        acts = advice and in_words(advice.acts, advice.acts_at, decimals_for(today.last_price))
        rows.append(
            [
                str(label),
                _amount(today, advice.order_now) if advice else MISSING,
                f"{row['converted'] / today.config.budget:.1%}",
                f"{fixed(row['vs_twap_bps'], max(digits - 4, 0), '+')} bp",
                fixed(row["guarantee"], digits),
                acts or MISSING,
            ]
        )
    side = today.config.side
    headers = ["strategy", side.pick("sell now", "spend now"), side.done_word, "vs TWAP"]
    shown = list(colours(summary.index).values())
    headers += ["guarantee", "acts next"]
    return TextTable(headers, rows, colours=shown, deciding=[headers[1], "vs TWAP", "guarantee"])


def _next_orders(today: Today) -> list[TextTable]:
    (label, advice), verb = _lead(today), today.config.side.pick("sell", "spend")
    if not any(order.amount for order in advice.next_orders):
        return []
    decimals = decimals_for(today.last_price)
    rows = [[fixed(price, decimals), _amount(today, due)] for price, due in advice.next_orders]
    if has_ladder(today.strategies[0].bound.policy, today.prepared.sizer):
        title = f"The limit orders that {label} has resting:"
        return [TextTable(["limit price", verb], rows, left=0, title=title)]
    title = f"What {label} would {verb} for the next bar, after today's order:"
    return [TextTable(["if it closes at", verb], rows, left=0, title=title)]


def _legend(today: Today) -> str:
    side = today.config.side
    position = "your trades" if today.actual else "having followed it until now"
    return (
        f"The order and the guarantee in each row start from {position}.\n"
        f"{side.done_word}: how much the strategy itself has converted, this bar included.\n"
        f"guarantee: the most that the {side.best_word} price can give, as a multiple of what you "
        "get, if you follow that strategy to the end and prices stay within the bounds.\n"
        "TWAP trades equal parts on every bar, and 100 bp are 1%. What is left is valued at the "
        "latest price."
    )
