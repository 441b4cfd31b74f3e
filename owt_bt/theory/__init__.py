"""The maths of one-way trading, on plain numbers and on NumPy arrays of them.

One unit is sold over rates in [1, M]. `sold` is the share gone so far, `top` the highest rate so
far, and `floor` what the seller ends with if the rate drops to 1 now.
docs/reference/maths.md has the derivations.
"""

from owt_bt.theory.bands import band_profile, sun_profile
from owt_bt.theory.numbers import Numbers
from owt_bt.theory.robustness import (
    best_robustness,
    defensible_ratio,
    largest_safe_sale,
    threat_sale,
)
from owt_bt.theory.steps import Step, StepProfile

__all__ = [
    "Numbers",
    "Step",
    "StepProfile",
    "band_profile",
    "best_robustness",
    "defensible_ratio",
    "largest_safe_sale",
    "sun_profile",
    "threat_sale",
]
