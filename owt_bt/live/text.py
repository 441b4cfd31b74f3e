"""A paper run in words and tables: a backtest's, and until it is over, where it stands."""

from dataclasses import replace

from owt_bt.backtest import text as backtest_text
from owt_bt.base.formatting import decimals_for, fixed, number, ratio_decimals_for
from owt_bt.base.times import brief
from owt_bt.live.snapshot_text import progress, snapshot_table
from owt_bt.live.status import PaperResult, Status
from owt_bt.report.overview import Overview, TextTable

_RECENT_FILLS = 10


def overview(result: PaperResult) -> Overview:
    whole, snapshot = backtest_text.overview(result), result.status.snapshot
    if since := result.status.stored.alerts_failing_since:
        waiting = f"Alerts have not arrived since {since}. They are kept: check `paper.notify`."
        whole = replace(whole, notes=[waiting, *whole.notes])
    if result.finished or snapshot is None:
        return whole
    tables = [
        snapshot_table(snapshot)._replace(title="Where each strategy stands"),
        _rest(result, snapshot.price),
        _recent_fills(result),
        *(table._replace(title=table.title or "Traded so far") for table in whole.tables),
    ]
    return replace(
        whole,
        setting=f"{whole.setting}\nLatest price {number(snapshot.price)}, {progress(snapshot)}.",
        tables=[table for table in tables if table.rows],
        answer=f"{state_sentence(result.status)}\n{whole.answer}",
    )


def state_sentence(status: Status) -> str:
    if status.error:
        return f"The run failed. {status.error}"
    if status.killed:
        return "The run was killed, not paused. The command that started it resumes it."
    stale = f" The feed is stale: {status.stale}" if status.stale else ""
    return f"The run is {status.state}.{stale}"


def _rest(result: PaperResult, price: float) -> TextTable:
    terms, budget = result.prepared.terms, result.config.budget
    digits = ratio_decimals_for(float(terms.M))
    worth = decimals_for(float(terms.side.times(budget, price)))
    rows = []
    for strategy in result.results:
        rest = result.rest_of(strategy)
        values = [fixed(rest.rest_at_market, worth), fixed(rest.rest_at_worst, worth)]
        ratios = [fixed(rest.market_ratio, digits), fixed(strategy.ratio, digits)]
        rows.append([strategy.label, fixed(rest.rest, decimals_for(budget)), *values, *ratios])
    headers = ["strategy", "rest", "at market", "at worst", "ratio at market", "ratio at worst"]
    title = (
        f"What the rest {terms.side.pick('brings', 'buys')} at the market, {number(price)}, and at "
        f"the worst bound, {number(float(terms.worst_price))}"
    )
    return TextTable(headers, rows, title=title, deciding=["rest", "at market", "at worst"])


def _recent_fills(result: PaperResult) -> TextTable:
    fills = result.fills.sort_values("bar", kind="stable").tail(_RECENT_FILLS)
    amount, price = decimals_for(result.config.budget), decimals_for(result.best_price)
    rows = [
        [row["label"], brief(row["time"]), fixed(row["amount"], amount), fixed(row["price"], price)]
        for _, row in fills.iterrows()
    ]
    headers = ["strategy", "time", result.config.side.done_word, "price"]
    return TextTable(headers, rows, left=2, title=f"Recent fills, of {len(result.fills):,} in all")
