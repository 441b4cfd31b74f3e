"""Machine code gives what NumPy gives for the same formula."""

import gc
import weakref

import numpy as np
import pytest

from owt_bt.compiler import rows
from owt_bt.compiler.recording import Stepped
from owt_bt.compiler.rows import each_row, running_product, scan
from owt_bt.compiler.symbols import element_of
from owt_bt.theory.numbers import boundary


@pytest.fixture(autouse=True)
def _everything_is_long(monkeypatch):
    monkeypatch.setattr(rows, "COMPILED_ROWS", 0)
    monkeypatch.setattr(rows, "_SUMMED_ROWS", 32)


def with_rare_work(x, y):
    is_large = x > 2
    return np.where(is_large, np.sqrt(x) / y, y) if np.any(is_large) else y


@pytest.mark.parametrize(
    "formula",
    [
        np.maximum,
        np.minimum,
        lambda x, y: np.maximum(0.3, x) - np.minimum(-y, 2),
        lambda x, y: np.maximum(x, np.nan) + y,
        lambda x, y: (x >= y) * 3 + ((x != y) & ~(x < 0) | (y == 2)),
        lambda x, y: (True & (x <= y)) - 1 / (3 - y) + (np.False_ | (x > 0)),
        lambda x, y: np.round(x * 0.1, 1) + np.floor(y) - np.sqrt(np.abs(x / y)),
        lambda x, y: np.where(x > 0, np.where(y > 1, x + y, x), x + y),
        lambda x, y: boundary(lambda root: x - root * root, 0.0, np.abs(y) + 3, 1e-13),
        with_rare_work,
    ],
)
def test_formulas_round_as_numpy_does(formula):
    x, y = (grid.ravel() for grid in np.meshgrid(*[[np.nan, -2.5, 0, 0.3, 2, 3, np.inf, 9]] * 2))
    with np.errstate(all="ignore"):
        expected = formula(x, y)
        [in_lanes] = each_row(lambda *values: [formula(*values)], x, y)
    [in_sequence] = scan(lambda _, __, *values: Stepped((), [formula(*values)]), (), (x, y))
    np.testing.assert_array_equal(in_sequence, expected)
    np.testing.assert_array_equal(in_lanes, expected)


def test_a_scan_carries_its_state_and_keeps_the_chosen_rows():
    def step(state, row, value, constant):
        total = state[0] + value * constant
        return Stepped([total], [row, total], keep=value > 1)

    columns = np.array([2, 0, 1, 0, 3, 0])[::2], np.broadcast_to(10.0, 3)
    kept, totals = scan(step, [5.0], columns)
    assert (kept.tolist(), totals.tolist(), kept.dtype) == ([0, 2], [25, 65], np.int64)


def test_a_scan_passes_over_rows_but_never_goes_back():
    following = np.array([3, 0, 0, 1, np.nan, 7, 0, 1e300, 0])
    [visited] = scan(lambda _, row, then: Stepped((), [row], next_row=then), (), [following])
    assert visited.tolist() == [0, 3, 4, 5, 7]


@pytest.mark.parametrize("length", [0, 15, 16, 17, 32, 33, 90])
def test_totals_and_outputs_cover_each_row_once(length):
    def formula(value, left):
        return value + left / 64, value, value * left, value > 30

    column, left = np.arange(length) ** 2, range(length - 1, -1, -1)
    total, largest, product, is_large = each_row(formula, column, left, totals=[np.add, np.maximum])
    assert (total, largest) == (column.sum() + sum(left) / 64, column.max(initial=0))
    np.testing.assert_array_equal(product, column * np.array(left))
    np.testing.assert_array_equal(is_large, column > 30, strict=True)


def test_a_running_product_is_numpy_s():
    values = np.random.default_rng(0).random(50)
    np.testing.assert_array_equal(running_product(values), np.cumprod(values))


def test_variables_change_all_at_once():
    [first] = scan(lambda state, *_: Stepped(state[::-1], state[:1]), [3.0, 4.0], [range(3)])
    assert first.tolist() == [3, 4, 3]


@pytest.mark.parametrize("kind", [int, float, np.int32])
def test_a_table_is_never_read_past_its_ends(kind):
    table = np.array([10, 0, 20, 0, 30], kind)[::2]
    index = np.tile([1, -4, 2, 1e300, np.nan, 0], 8)
    [found] = each_row(lambda place: [element_of(table, place)], index)
    assert found.tolist() == [20, 10, 30, 30, 10, 10] * 8


def test_machine_code_keeps_no_array_alive():
    column = np.ones(20)
    each_row(lambda value: [value * 3 + value / 7], column)
    alive = weakref.ref(column)
    del column
    gc.collect()
    assert alive() is None


def test_a_formula_that_branches_is_refused():
    with pytest.raises(TypeError, match=r"np\.where"):
        scan(lambda _, row, value: Stepped((), [max(value, row)]), (), [np.ones(2)])
