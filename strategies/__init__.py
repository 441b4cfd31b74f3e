"""The built-in strategies. Each runs from a config, and in any backtrader Cerebro.

`Threat` is the backtrader Strategy, and `ThreatPolicy` the algorithm, which can be subclassed.
"""

from owt_bt import hookimpl
from owt_bt.hooks import Register

from .ada_po import AdaPO, AdaPOPolicy
from .ada_profile import AdaProfile, AdaProfilePolicy
from .baselines import Hold, HoldPolicy, Now, NowPolicy, Twap, TwapPolicy
from .bayes import Bayes, BayesPolicy
from .pareto_optimal import ParetoOptimal, ParetoOptimalPolicy
from .pareto_optimal_sun import ParetoOptimalSun, ParetoOptimalSunPolicy
from .peak_tracker import PeakTracker, PeakTrackerPolicy
from .profile import Profile, ProfilePolicy
from .schedules import AlmgrenChriss, AlmgrenChrissPolicy, Vwap, VwapPolicy
from .threat import Threat, ThreatPolicy

__all__ = [
    "AdaPO",
    "AdaPOPolicy",
    "AdaProfile",
    "AdaProfilePolicy",
    "AlmgrenChriss",
    "AlmgrenChrissPolicy",
    "Bayes",
    "BayesPolicy",
    "Hold",
    "HoldPolicy",
    "Now",
    "NowPolicy",
    "ParetoOptimal",
    "ParetoOptimalPolicy",
    "ParetoOptimalSun",
    "ParetoOptimalSunPolicy",
    "PeakTracker",
    "PeakTrackerPolicy",
    "Profile",
    "ProfilePolicy",
    "Threat",
    "ThreatPolicy",
    "Twap",
    "TwapPolicy",
    "Vwap",
    "VwapPolicy",
]


@hookimpl
def owt_register_strategies(register: Register) -> None:
    for name in __all__:
        if not name.endswith("Policy"):
            register(globals()[name])
