"""Runners-up, penalties, maximising, costs that cancel and resuming, against exact enumeration."""

import itertools
import warnings
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

import bnb_qap as qap
from tests.naive import arrangements, costs_of, keeps_constraints, placements
from tests.problems import grid

# Every float in these problems is a whole multiple of one over this.
UNIT = 2**80
NUMBERS = ("integers", "whole floats", "tenths", "near ties")


def mixed_problem(rng):
    n, numbers, maximize = int(rng.integers(3, 7)), rng.choice(NUMBERS), rng.random() < 0.4
    shares = rng.random() < 0.25
    m = int(rng.integers(2, 4)) if shares else n
    low = -4 * (rng.random() < 0.5)
    tables = {
        "flow": rng.integers(low, 7, (n, n)) * (rng.random((n, n)) < 0.6) * ~np.eye(n, dtype=bool),
        "distance": grid(1, m) if rng.random() < 0.5 else rng.integers(0, 6, (m, m)),
        "linear": rng.integers(low, 9, (n, m)) * (rng.random() < 0.4),
    }
    if numbers != "integers":
        tables = {name: table.astype(float) for name, table in tables.items()}
    if numbers == "tenths":
        tables["flow"] /= 10
        tables["linear"] /= 10
    elif numbers == "near ties":
        tables["flow"] = np.sign(tables["flow"]) * (1 + 1e-7 * rng.random((n, n)))
    sign, sizes = -1 if maximize else 1, [10**7, 10**10, 10**12, 10**17]
    sizes += [10**20] * (numbers != "integers")
    if rng.random() < 0.35:  # Someone has to take the first location.
        tables["linear"][:, 0] += sign * sizes[rng.integers(len(sizes))]
    if rng.random() < 0.35:
        tables["linear"][0, 1] = sign * sizes[rng.integers(len(sizes))]
    if rng.random() < 0.15:
        tables["flow"][0, 1] = sign * sizes[rng.integers(3)]
    rules = [qap.before(1, 2)] * (rng.random() < 0.2)
    return qap.Problem(**tables, maximize=maximize, capacity=n if shares else 1, rules=rules)


def exact_costs(problem, assignments):
    """The costs as a minimisation, as fractions."""
    whole = np.frompyfunc(lambda x: int(Fraction(x) * UNIT), 1, 1)
    flow, distance, linear = (
        whole(table.astype(object)) for table in (problem.flow, problem.distance, problem.linear)
    )
    costs = costs_of(flow, distance, linear * UNIT, np.array(assignments))
    return [Fraction(-cost if problem.maximize else cost, UNIT**2) for cost in costs]


def assert_lowest(problem, truth, found, wanted):
    is_whole = not any((table % 1).any() for table in (problem.flow, problem.linear))

    def tie(cost):
        is_exact = is_whole and (abs(cost) < 2**53 or problem.flow.dtype.kind == "i")
        return 0 if is_exact else 1e-9 * abs(cost) + 1e-10

    # Costs that only rounding sets apart are listed once.
    assert all(b - a > 1e-13 for a, b in itertools.pairwise(found))
    # The list has the best of each run of costs that count as one, up to its last.
    firsts = [b for a, b in itertools.pairwise([None, *truth]) if a is None or b - a > tie(b)]
    for cost in firsts:
        if len(found) < wanted or cost < found[-1] - tie(cost):
            assert any(abs(cost - listed) <= tie(cost) for listed in found)


def check(seed, folder):
    """Solve one problem in stages, and return how that ended."""
    rng, file = np.random.default_rng(seed), folder / f"{seed}.ckpt"
    problem, wanted = mixed_problem(rng), int(rng.integers(1, 6))
    every = (placements if problem.capacity.max() > 1 else arrangements)(*problem.linear.shape)
    truth = sorted(set(exact_costs(problem, every[keeps_constraints(problem, every)])))
    bounder, sign = str(rng.choice(["auto", "glb", "qpb", "rlt1"])), -1 if problem.maximize else 1
    same = {"heuristic": False, "solutions": wanted, "threads": 1 + seed % 2}
    limits = [*rng.integers(1, 40, rng.integers(3)).tolist(), None]
    for limit in limits + [None] * (len(limits) > 1):
        stored = {"checkpoint": file} if len(limits) > 1 else {}
        result = qap.solve(problem, bounder, node_limit=limit, **same, **stored)
        slack = 1e-9 * abs(truth[0]) + 1e-10 if result.status == "optimal" else 0
        assert sign * result.bound <= truth[0] + (0 if type(result.bound) is int else slack)
        if result.status == "optimal":
            assignments = np.array([solution.assignment for solution in result.solutions])
            assert keeps_constraints(problem, assignments).all()
            assert_lowest(problem, truth, exact_costs(problem, assignments), wanted)
    return result.status.value


@pytest.mark.parametrize(
    "seeds", [range(200), pytest.param(range(200, 2000), marks=pytest.mark.slow)], ids=str
)
def test_every_mix(seeds, tmp_path):
    with warnings.catch_warnings(action="ignore", category=qap.InputWarning):
        endings = Counter(check(seed, tmp_path) for seed in seeds)
    assert endings == {"optimal": len(seeds)}
