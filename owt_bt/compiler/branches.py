"""Which operations a result needs, in what order, and under which conditions."""

from collections.abc import Container, Sequence

from owt_bt.compiler.recording import Form
from owt_bt.compiler.symbols import LEAVES

Conditions = tuple[tuple[int, bool], ...]
"""Conditions of `np.where`, from the outermost in: the place of each, and if it must be true."""


def in_order(form: Form, results: Sequence[int], known: Container[int]) -> list[int]:
    """What the results need. Each comes after its operands, and a condition before its choices."""
    found: dict[int, None] = {}

    def visit(place: int) -> None:
        if place not in found and place not in known and form.nodes[place][0] not in LEAVES:
            for operand in _operands(form, place):
                visit(operand)
            found[place] = None

    for result in results:
        visit(result)
    return list(found)


def shared_conditions(
    form: Form, order: Sequence[int], results: Sequence[int], *, only_rare: bool
) -> dict[int, Conditions]:
    """For each operation, the conditions that all its uses share."""
    needed: dict[int, Conditions] = dict.fromkeys(results, ())
    for place in reversed(order):
        operands = _operands(form, place)
        for index, operand in enumerate(operands):
            conditions, is_choice = needed[place], index and form.nodes[place][0] == "where"
            if is_choice and (not only_rare or (operands[0] in form.rare and index == 1)):
                conditions += ((operands[0], index == 1),)
            if needed.setdefault(operand, conditions) != conditions:
                needed[operand] = tuple(x for x in needed[operand] if x in conditions)
    return needed


def _operands(form: Form, place: int) -> Sequence[int]:
    """Those of a loop include what its rounds take from before it."""
    operation, *operands = form.nodes[place]
    if operation == "after":
        return operands[:1]
    if operation == "loop":
        [loop] = (each for each in form.loops if each.place == place)
        results, before = [loop.going, *loop.updates], range(loop.variables[0])
        inside = in_order(form, results, before)
        used = [*results, *(x for each in inside for x in _operands(form, each))]
        operands += [x for x in used if x in before]
    return operands
