"""The paper's experiments, and the contract scheduling of its appendix."""

from owt_bt.experiments.contract.result import schedule_contracts
from owt_bt.experiments.reproduction import reproduce

__all__ = ["reproduce", "schedule_contracts"]
