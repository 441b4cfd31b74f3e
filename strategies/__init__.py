"""The built-in strategies. Each runs from a config, and in any backtrader Cerebro."""

from owt_bt.hooks import Register, hookimpl

from .ada_po import AdaPO
from .ada_profile import AdaProfile
from .baselines import Hold, Now, Twap
from .pareto_optimal import ParetoOptimal
from .pareto_optimal_sun import ParetoOptimalSun
from .peak_tracker import PeakTracker
from .profile import Profile
from .threat import Threat

__all__ = [
    "AdaPO",
    "AdaProfile",
    "Hold",
    "Now",
    "ParetoOptimal",
    "ParetoOptimalSun",
    "PeakTracker",
    "Profile",
    "Threat",
    "Twap",
]


@hookimpl
def owt_register_strategies(register: Register) -> None:
    for name in __all__:
        register(globals()[name])
