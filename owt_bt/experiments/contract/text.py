"""A contract schedule in words and a table."""

from owt_bt.base.formatting import decimals_for, fixed, number
from owt_bt.experiments.contract.result import ContractResult
from owt_bt.report.overview import Overview, TextTable


def overview(result: ContractResult) -> Overview:
    tau, consistency = number(result.tau), number(result.consistency, 5)
    answer = (
        f"Run contracts of length {number(result.schedule.scale, 7)} × 2^i. "
        f"The consistency is {consistency}."
    )
    setting = (
        f"At an interruption T the ratio is at most {consistency} + "
        f"{number(result.slope)} × |T − {tau}|, and never above 4.\nThe brittle schedule, which "
        f"finishes a contract at {tau}, has ratio 2 then but 4 a moment earlier."
    )
    legend = "ratio: the time of the interruption, over the longest contract finished by then."
    return Overview("Contract scheduling", setting, [_table(result)], answer, legend)


def _table(result: ContractResult) -> TextTable:
    tau, decimals = result.tau, decimals_for(result.tau)
    rows = [
        [
            "finished" if finish <= tau else "running" if start <= tau else "to come",
            *(fixed(time, decimals) for time in (length, start, finish)),
        ]
        for length, start, finish in result.contracts.to_numpy()
    ]
    return TextTable([f"at {number(tau)}", *result.contracts.columns], rows)
