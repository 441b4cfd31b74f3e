"""A study in words and in tables of text, for the terminal and the report alike."""

from collections.abc import Iterable

from owt_bt.base.times import brief
from owt_bt.report.overview import Overview
from owt_bt.report.palette import colours
from owt_bt.studies.result import StudyResult
from owt_bt.studies.size_tables import size_tables
from owt_bt.studies.tables import more_tables, summary_table
from owt_bt.studies.verdict import verdict


def overview(result: StudyResult) -> Overview:
    colour = colours(policy.title for policy in result.config.strategies)
    tables = [
        each._replace(colours=[colour[row[0]] for row in each.rows])
        for each in (summary_table(result), *size_tables(result), *more_tables(result))
    ]
    title = "A study of one-way trading"
    return Overview(title, setting(result), tables, verdict(result), legend(result), result.notes)


def setting(result: StudyResult) -> str:
    used = result.windows[result.windows["left_out"].isna()]
    feeds, side = list(used["feed"].unique()), result.config.side
    job = "Trading" if "side" in result.axes else side.pick("Selling", "Buying")
    source = _listed(feeds, "and") if len(feeds) <= 3 else f"{len(feeds)} feeds"
    bars, step = (_listed(map("{:,}".format, used[key].unique()), "or") for key in ("bars", "step"))
    windows = f"{len(used):,} windows of {bars} bars, one every {step} bars,"
    return (
        f"{job} in {windows if len(used) > 1 else f'one window of {bars} bars'}\n"
        f"over {source}, {brief(used['first_time'].min())} to {brief(used['last_time'].max())}."
    )


def legend(result: StudyResult) -> str:
    lines = [
        f"A ratio is what the {result.config.side.best_word} price would have given, divided by "
        "what the strategy got. 1 is perfect.",
        "tail: the mean ratio of the worst tenth of windows.",
        f"wins: the share of windows in which it beat {result.baseline}.",
        "~ marks a difference that could be chance, and 100 bp are 1%.",
    ]
    if not result.forecasts.empty:
        lines += [
            "skill: how closely the forecast followed what came, from 0 (no better than a random "
            "walk) to 1 (exactly).",
            "bias: how much too high the forecast was on average.",
            "coverage: how often the forecast's own interval held the price that came.",
        ]
    return "\n".join(lines)


def _listed(items: Iterable[str], word: str) -> str:
    *most, last = items
    return f"{', '.join(most)} {word} {last}" if most else last
