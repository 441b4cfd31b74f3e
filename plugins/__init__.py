"""The built-in predictors and bounds."""

from owt_bt import hookimpl
from owt_bt.hooks import Register

from .bounds import FixedBounds, HindsightBounds, LookbackBounds, VolatilityBounds
from .conformal import Conformal
from .from_file import FilePredictor
from .noisy_oracle import NoisyOracle
from .predictors import FixedPredictor, LookbackMax, VolatilityPredictor


@hookimpl
def owt_register_bounds(register: Register) -> None:
    for bounds in (FixedBounds, VolatilityBounds, LookbackBounds, HindsightBounds):
        register(bounds)


@hookimpl
def owt_register_predictors(register: Register) -> None:
    for predictor in (
        FixedPredictor,
        LookbackMax,
        VolatilityPredictor,
        Conformal,
        FilePredictor,
        NoisyOracle,
    ):
        register(predictor)
