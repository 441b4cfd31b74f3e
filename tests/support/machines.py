"""What another processor does to computed prices."""

import numpy as np

from owt_bt.feeds import generated


def move_to_another_machine(monkeypatch):
    """Each generated price moves by one unit in its last place, up and down in turn."""
    hourly = generated._hourly

    def nudged(prices):
        return hourly(np.nextafter(prices, np.resize([0, np.inf], len(prices))))

    monkeypatch.setattr(generated, "_hourly", nudged)
