"""Each strategy's colour: one throughout, and safe for colour-blind readers."""

from collections.abc import Iterable
from itertools import count

# Okabe and Ito's colours without the yellow, which is lost on white, and then four of Paul Tol's.
COLOURS = (
    *("#009e73", "#d55e00", "#0072b2", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#332288", "#882255", "#999933", "#aa4499"),
)
_USUAL = ("threat", "po", "profile", "ada-po", "twap")


def places(labels: Iterable[str]) -> dict[str, int]:
    """The default strategies look the same in every report. Others take what is left."""
    labels = list(dict.fromkeys(labels))
    taken = {label: _USUAL.index(label) for label in labels if label in _USUAL}
    free = (place for place in count() if place not in taken.values())
    return {label: taken[label] if label in taken else next(free) for label in labels}


def colours(labels: Iterable[str]) -> dict[str, str]:
    return {label: COLOURS[place % len(COLOURS)] for label, place in places(labels).items()}
