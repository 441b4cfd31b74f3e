"""A reproduction in words and tables, for the terminal and the report."""

from owt_bt.base.formatting import MISSING
from owt_bt.experiments.experiment import Experiment
from owt_bt.experiments.reproduction import Reproduction
from owt_bt.report.overview import Overview, TextTable

PAPER = (
    "Angelopoulos, Dürr, Elenter and Lefki, “Overcoming Brittleness in Pareto-Optimal "
    "Learning-Augmented Algorithms”, arXiv 2408.04122."
)


def overview(result: Reproduction) -> Overview:
    rows = [
        [e.title, *(("skipped", "") if e.skipped else map(str, tally(e)))]
        for e in result.experiments
    ]
    table = TextTable(["experiment", "claims that hold", "that differ"], rows)
    notes = [f"{e.title} was skipped. {e.skipped}" for e in result.experiments if e.skipped]
    return Overview("The paper's experiments", PAPER, [table], verdict(result), notes=notes)


def verdict(reproduction: Reproduction) -> str:
    experiments = reproduction.experiments
    agree, differ = map(sum, zip(*map(tally, experiments), strict=True))
    sentence = f"Of {agree + differ} claims in the paper, {agree} hold here and {differ} differ."
    skipped = sum(bool(experiment.skipped) for experiment in experiments)
    if skipped:
        sentence += f" Skipped: {skipped} of the {len(experiments)} experiments."
    return sentence


def tally(experiment: Experiment) -> tuple[int, int]:
    """How many of its claims hold, and how many differ."""
    verdicts = [claim.agrees for claim in experiment.claims]
    return verdicts.count(True), verdicts.count(False)


def claims_table(experiment: Experiment) -> TextTable:
    words = {True: "holds", False: "differs", None: MISSING}
    rows = [[c.about, c.paper, c.ours, words[c.agrees]] for c in experiment.claims]
    return TextTable(["claim", "the paper", "here", "verdict"], rows, left=4)
