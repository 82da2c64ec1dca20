import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from bnb_qap.kernels.assignment import solve_assignment
from bnb_qap.kernels.capacitated_assignment import solve_capacitated
from bnb_qap.kernels.lane_assignment import COST_CAP, lane_space, reduce_lanes
from bnb_qap.kernels.memory import padded_copy
from tests.kernels.calling import from_python


def least_cost(cost):
    return cost[linear_sum_assignment(cost)].sum()


def assert_reduced(cost, value, reduced):
    """The reduced costs differ from the costs by row and column prices that sum to the value."""
    prices = cost - reduced
    assert value == pytest.approx(least_cost(cost))
    assert reduced.min() >= 0
    assert prices == pytest.approx(prices[:, :1] + prices[:1] - prices[0, 0], abs=1e-9)
    assert np.trace(prices) == pytest.approx(value)


@pytest.mark.parametrize("size", [1, 2, 3, 8, 17, 40, 100])
def test_float_solver(size):
    rng = np.random.default_rng(size)
    for cost in (rng.normal(size=(size, size)), rng.integers(0, 3, (size, size))):
        value, reduced, columns = solve_assignment(cost)
        assert_reduced(cost, value, reduced)
        assert cost[np.arange(size), columns].sum() == pytest.approx(value)


def test_float_solver_with_forbidden_pairs():
    assert solve_assignment([[np.inf, 5], [1, 0]])[0] == 6
    assert solve_assignment([[np.inf, 5], [np.inf, 0]])[0] == np.inf


@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_float_solver_does_not_take_a_breakdown_for_a_forbidden_pair(bad):
    for cost in ([[bad, 5], [bad, 0]], [[bad, 5], [1, 0]]):
        with pytest.raises(np.linalg.LinAlgError, match="NaN"):
            solve_assignment(cost)


@pytest.mark.parametrize("size", range(1, 33))
def test_lane_solver(size):
    rng, solve = np.random.default_rng(size), from_python(reduce_lanes)
    for top in (2, 100, COST_CAP // size) * 5:
        cost = rng.integers(0, top, (size, size))
        cost[(rng.random(cost.shape) < 0.3) & ~np.eye(size, dtype=bool)[::-1]] = COST_CAP
        lanes = padded_copy(cost, np.int32)
        lanes[:, size:] = rng.integers(-(2**31), 2**31, lanes[:, size:].shape)
        value = least_cost(cost)
        assert solve(lanes, size, value, lane_space()) == value
        assert (lanes[:, :size] == cost).all()
        assert solve(lanes, size, COST_CAP, lane_space()) == value
        assert_reduced(cost, value, lanes[:, :size])


@pytest.mark.parametrize("size", [2, 16, 32])
def test_lane_solver_stops_at_its_limit_without_overflow(size):
    lanes = padded_copy(np.full((size, size), COST_CAP), np.int32)
    assert from_python(reduce_lanes)(lanes, size, COST_CAP, lane_space()) == COST_CAP


@pytest.mark.parametrize("width", [1, 3, 16, 17, 40])
def test_seats_act_as_copies_of_their_column(width):
    for seed in range(30):
        rng = np.random.default_rng([seed, width])
        seats = rng.integers(1, 4, width) * (rng.random(width) < 0.8) + (np.arange(width) == 0)
        rows = rng.integers(1, seats.sum() + 1)
        cost = rng.integers(0, 9, (rows, width)) + 3.0 * np.arange(width) * (seed % 2)
        cost[(rng.random(cost.shape) < 0.2) | (seats == 0)] = np.inf
        copies = np.pad(np.repeat(cost, seats, axis=1), ((0, seats.sum() - rows), (0, 0)))
        value, reduced, columns = solve_capacitated(cost, seats)
        assert value == solve_assignment(copies)[0]
        if value < np.inf:
            assert cost[np.arange(rows), columns].sum() == value
            assert (np.bincount(columns, minlength=width) <= seats).all()
            i, j = rng.integers(rows), rng.integers(width)
            copies[i, np.repeat(np.arange(width), seats) != j] = np.inf
            assert value + reduced[i, j] <= solve_assignment(copies)[0]
