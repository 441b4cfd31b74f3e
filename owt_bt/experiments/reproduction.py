"""`reproduce`: every experiment of the paper, as one result."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from os import PathLike
from typing import Any

from owt_bt.base.jsonable import jsonable
from owt_bt.errors import look_up
from owt_bt.experiments import bitcoin, ramps
from owt_bt.experiments.bitcoin_prices import DAILY, MINUTES
from owt_bt.experiments.experiment import Experiment
from owt_bt.experiments.random_ramps import random_ramps
from owt_bt.experiments.saved import Saved


@dataclass(frozen=True, repr=False)
class Reproduction(Saved):
    """`reproduction[name]` is one `Experiment`."""

    report_kind = "reproduction"
    _job = "owt_bt.experiments"

    experiments: list[Experiment]

    def __getitem__(self, name: str) -> Experiment:
        return look_up(name, {e.name: e for e in self.experiments}, "there is no experiment")

    def to_dict(self) -> dict[str, Any]:
        described = [
            {key: value for key, value in asdict(experiment).items() if key != "data"}
            for experiment in self.experiments
        ]
        return jsonable({"format": 1, "experiments": described})


def reproduce(
    *,
    daily: str | PathLike[str] | None = None,
    minutes: str | PathLike[str] | None = None,
    download: Mapping[str, Any] | None = None,
) -> Reproduction:
    """Run the paper's experiments. Those that have no prices are skipped.

    Args:
        daily: A file of daily BTC prices.
        minutes: A file of BTC prices by the minute.
        download: The options of a `ccxt` feed, such as `exchange` and `symbol`. It fetches the
            series that no file gives.
    """
    days, short_bars = DAILY.closes(daily, download), MINUTES.closes(minutes, download)
    return Reproduction(
        [
            ramps.profile(),
            ramps.worst_case(),
            random_ramps(),
            ramps.threshold(),
            *bitcoin.daily(days),
            bitcoin.minutes(short_bars),
        ]
    )
