"""The settings that the paper's experiments share."""

ROBUSTNESS = 4.0
BAND = 0.1
PO = {"name": "po", "robustness": ROBUSTNESS}
PROFILE = {"name": "profile", "robustness": ROBUSTNESS, "band": BAND}
ADA_PO = {"name": "ada-po", "robustness": ROBUSTNESS}
ROUNDING = 1e-9
