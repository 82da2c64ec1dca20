import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from bnb_qap.kernels.assignment_ascent import LARGEST_COST, ROUNDS, Ascent, ascend
from tests.kernels.calling import from_python


def naive_duals(costs):
    def sweep(excess, is_last):
        cheapest, second = np.sort(excess, axis=0)[:2]
        return cheapest if is_last else (cheapest + second) // 2

    columns = np.zeros(len(costs), int)
    for left in reversed(range(ROUNDS)):
        rows = sweep((costs - columns).T, left == 0)
        columns = sweep(costs - rows[:, None], left == 0)
    return rows, columns


def ascended(costs):
    size = len(costs)
    space = Ascent.make(size)
    space.costs[:] = LARGEST_COST // 3  # The padding may hold any cost.
    space.costs[:, :size] = costs
    return from_python(ascend)(space), space.row_duals[:size], space.column_duals[:size]


@pytest.mark.parametrize("size", [2, 3, 16, 17, 32, 33, 150])
@pytest.mark.parametrize("dearest", [0, 0.5, 0.98, 1])
def test_the_duals_are_the_naive_ones_and_feasible(size, dearest):
    rng = np.random.default_rng(size)
    for _ in range(10):
        costs = rng.integers(0, LARGEST_COST + 1, (size, size))
        costs[rng.random(costs.shape) < dearest] = LARGEST_COST
        value, rows, columns = ascended(costs)
        assert np.array_equal([rows, columns], naive_duals(costs))
        assert (rows[:, None].astype(int) + columns <= costs).all()
        assert value == rows.sum(dtype=int) + columns.sum(dtype=int)


def test_it_gains_on_the_least_entries_of_rows_and_columns():
    costs = np.random.default_rng(0).integers(0, LARGEST_COST, (200, 25, 25))
    costs -= costs.min(axis=1, keepdims=True)
    best = sum(each[linear_sum_assignment(each)].sum() for each in costs)
    assert costs.min(axis=2).sum() < sum(ascended(each)[0] for each in costs) < best
