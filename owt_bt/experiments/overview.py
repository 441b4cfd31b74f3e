"""A reproduction and a contract schedule in words and tables, for the terminal and the report."""

from owt_bt.experiments.contract import ContractResult
from owt_bt.experiments.experiment import Experiment
from owt_bt.experiments.reproduction import Reproduction
from owt_bt.formatting import MISSING, decimals_for, fixed, number

PAPER = (
    "Angelopoulos, Dürr, Elenter and Lefki, “Overcoming Brittleness in Pareto-Optimal "
    "Learning-Augmented Algorithms”, arXiv 2408.04122."
)
CONTRACT_LEGEND = "ratio: the time of the interruption, over the longest contract finished by then."


def reproduction_verdict(reproduction: Reproduction) -> str:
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


def claims_table(experiment: Experiment) -> tuple[list[str], list[list[str]]]:
    words = {True: "holds", False: "differs", None: MISSING}
    rows = [[c.about, c.paper, c.ours, words[c.agrees]] for c in experiment.claims]
    return ["claim", "the paper", "here", "verdict"], rows


def contract_verdict(result: ContractResult) -> str:
    return (
        f"Run contracts of length {number(result.schedule.scale, 7)} × 2^i. "
        f"The consistency is {number(result.consistency, 5)}."
    )


def contract_overview(result: ContractResult) -> str:
    tau = number(result.tau)
    return (
        f"At an interruption T the ratio is at most {number(result.consistency, 5)} + "
        f"{number(result.slope)} × |T − {tau}|, and never above 4.\nThe brittle schedule, which "
        f"finishes a contract at {tau}, has ratio 2 then but 4 a moment earlier."
    )


def contract_table(result: ContractResult) -> tuple[list[str], list[list[str]]]:
    tau, decimals = result.tau, decimals_for(result.tau)
    rows = [
        [
            "finished" if finish <= tau else "running" if start <= tau else "to come",
            *(fixed(time, decimals) for time in (length, start, finish)),
        ]
        for length, start, finish in result.contracts.to_numpy()
    ]
    return [f"at {number(tau)}", *result.contracts.columns], rows
