"""The kinds of result that a folder can hold. A new kind is a line in `KINDS`."""

from dataclasses import dataclass

CONFIG = "config.yaml"
REPORT = "report.html"
PRICES = "prices.parquet"
TRADES = "scored-trades.csv"
STUDY_MANIFEST = "study.json"


@dataclass(frozen=True)
class Kind:
    noun: str
    data: str
    """The file that holds what `--json` prints."""
    others: tuple[str, ...] = ()
    """The other files that it always has, beside its report."""

    @property
    def files(self) -> tuple[str, ...]:
        return (*self.others, self.data, REPORT)


KINDS = {
    "run": Kind("a run", "result.json", (CONFIG, "fills.csv")),
    "paper": Kind("a paper run", "result.json", (CONFIG, "fills.csv", PRICES)),
    "today": Kind("a conversion under way", "result.json", (CONFIG, "fills.csv")),
    "plan": Kind("a plan", "plan.json", (CONFIG, "ladder.csv")),
    "study": Kind("a study", "result.json", (CONFIG, STUDY_MANIFEST, "summary.csv", "windows.csv")),
    "reproduction": Kind("the paper's experiments", "reproduction.json"),
    "contract": Kind("a contract schedule", "contract.json"),
}


def noun_of(kind: str) -> str:
    return KINDS[kind].noun if kind in KINDS else f"a result of the kind {kind!r}"
