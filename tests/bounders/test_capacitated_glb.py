import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import bnb_qap as qap
from bnb_qap.bounders.glb.capacitated import CapacitatedGlb
from bnb_qap.kernels.pinned import pinned
from tests.presolve.dives import random_dive
from tests.problems import normalise


def naive_bound(root, fixed_rows, fixed_columns):
    """Positive flows meet the nearest other seats, and negative flows the farthest."""
    free = np.delete(np.arange(root.size), fixed_rows)
    left = root.seats - np.bincount(fixed_columns, minlength=len(root.seats))
    seats, flow, distance = np.repeat(np.arange(len(left)), left), root.flow, root.distance
    costs = np.empty((len(free), len(seats)))
    for (row, seat), _ in np.ndenumerate(costs):
        i, j = free[row], seats[seat]
        flows, lengths = (
            np.sort(flow[i, free[free != i]]),
            np.sort(np.delete(distance[j, seats], seat)),
        )
        positive, negative = flows[flows > 0][::-1], flows[flows < 0]
        costs[row, seat] = (
            root.linear[i, j]
            + flow[i, fixed_rows] @ distance[j, fixed_columns]
            + flow[fixed_rows, i] @ distance[fixed_columns, j]
            + positive @ lengths[: len(positive)]
            + negative @ lengths[::-1][: len(negative)]
        )
    among_fixed = (
        flow[np.ix_(fixed_rows, fixed_rows)] * distance[np.ix_(fixed_columns, fixed_columns)]
    )
    paid = root.constant + among_fixed.sum() + root.linear[fixed_rows, fixed_columns].sum()
    return paid + costs[linear_sum_assignment(costs)].sum()


@pytest.mark.parametrize(("n", "m"), [(6, 3), (9, 8), (18, 5), (7, 17), (20, 33)])
def test_the_kernel_matches_the_naive_bound_at_every_depth(n, m):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        flow = rng.integers(-3 * seed, 9, (n, n)) * (rng.random((n, n)) < 0.7)
        capacity = rng.integers(0, 3, m) + -(-n // m) * (np.arange(m) < n)
        tables = flow, rng.integers(0, 20, (m, m)), rng.integers(0, 50, (n, m))
        root = normalise(qap.Problem(*tables, capacity=capacity)).root
        bounder = CapacitatedGlb(root)
        state, depths = pinned(bounder.make_state()), []
        for path, depth in random_dive(root, seed):
            if depth < n - 1:
                expected = naive_bound(root, *path.fixed[:, :depth])
                assert bounder.bound_node(state, path, depth, np.inf) == expected
                depths.append(depth)
        assert len(depths) == n - 1
