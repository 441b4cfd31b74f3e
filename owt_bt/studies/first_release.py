"""Which rows of a study release 0.1.0 traded by rules that have since been corrected."""

from dataclasses import replace

from owt_bt.studies.grid import ParameterBatch
from owt_bt.studies.samples import Sample


def labels_with_corrected_rules(samples: list[Sample]) -> list[str]:
    batches = (batch for sample in samples for batch in sample.batches)
    return list(dict.fromkeys(batch.policy.title for batch in batches if _is_corrected(batch)))


def under_first_rules(batches: list[ParameterBatch]) -> list[ParameterBatch]:
    changes = ({"execution": batch.config.execution.with_first_rules()} for batch in batches)
    return [
        replace(batch, config=batch.config.model_copy(update=change))
        for batch, change in zip(batches, changes, strict=True)
    ]


def _is_corrected(batch: ParameterBatch) -> bool:
    """It stranded a rest that was too small, and had no guard for fills away from the close."""
    execution = batch.config.execution
    has_minimum = execution.min_order or execution.min_value or execution.fixed_fee
    return bool(has_minimum) or (batch.policy.guard and execution.fill != "close")
