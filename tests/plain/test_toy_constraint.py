"""A new kind of constraint takes one class and two kernels, and no edit to the package."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.kernels.jit import entry
from bnb_qap.plain.constraint import Constraint, Kernel, Marks, Pricing
from bnb_qap.plain.normalise import normalise
from bnb_qap.problem import with_constraints
from bnb_qap.search.heuristic.choice import heuristic_for
from bnb_qap.search.tree.dive.tree import make_signals
from tests.naive import costs_of, keeps_constraints, placements
from tests.problems import grid, layout_problem, scheduling_problem
from tests.search.tuned import AS_IF_HARD, Tuned


class Tally(NamedTuple):
    is_member: np.ndarray
    is_inside: np.ndarray
    room: np.ndarray
    is_counted: np.ndarray
    is_charged: np.ndarray


@dataclass(frozen=True, eq=False)
class Quota(Constraint):
    """At most so many rows of a group stand inside a zone of columns. The quota is 1 or more."""

    is_member: np.ndarray
    is_inside: np.ndarray
    most: int

    def holds(self, placed):
        return (self.is_member & self.is_inside[placed]).sum() <= self.most

    def pruner(self):
        return Kernel(prune, self._tally())

    def pricing(self):
        return Pricing(kernel=Kernel(price, self._tally()))

    def marks(self):
        return Marks([self.is_member]), Marks([self.is_inside])

    def among(self, rows):
        return Quota(self.is_member[rows], self.is_inside, self.most)

    def _tally(self):
        flags = np.zeros((2, len(self.is_member)), np.int64)
        return Tally(self.is_member.copy(), self.is_inside.copy(), np.array([self.most]), *flags)


@entry
def prune(tally, path, depth):
    room = tally.room[0]
    for level in range(depth):
        room -= tally.is_member[path.fixed[0, level]] and tally.is_inside[path.fixed[1, level]]
    for row in range(path.size - depth if room <= 0 else 0):
        for column in range(path.columns):
            if tally.is_member[path.facilities[depth, row]] and tally.is_inside[column]:
                path.linear[depth, row, column] = np.inf
    return 0.0


@entry
def price(tally, counts, row, column, sign):
    """A member inside is in violation if the other members leave it no room."""
    if not (tally.is_member[row] and tally.is_inside[column]):
        return 0.0
    tally.room[0] -= sign
    tally.is_counted[row] = sign > 0
    for other in range(len(tally.is_member)):
        is_full = tally.is_member[other] and tally.room[0] + tally.is_counted[other] <= 0
        change = is_full - tally.is_charged[other]
        tally.is_charged[other] = is_full
        for place in range(len(tally.is_inside)):
            counts[other, place] += change * tally.is_inside[place]
    return 0.0


def with_quota(problem, seed):
    rng, (n, m) = np.random.default_rng(seed), problem.linear.shape
    quota = Quota(rng.random(n) < 0.7, rng.random(m) < 0.5, 1)
    every = placements(n, m)
    kept = every[keeps_constraints(problem, every)]
    kept = kept[[quota.holds(placed) for placed in kept]] if len(kept) else kept
    distance = np.where(np.isinf(problem.distance), 0, problem.distance)
    costs = costs_of(problem.flow, distance, problem.linear, kept)
    best = (max if problem.maximize else min)(costs, default=None)
    return with_constraints(problem, quota), quota, best


@pytest.mark.parametrize("bounder", ["auto", "glb", "qpb", "rlt1"])
def test_the_search_agrees_with_enumeration(bounder):
    binding = 0
    for seed in range(40):
        plain = scheduling_problem(seed, 5) if seed % 2 else layout_problem(2, 3, seed)
        problem, quota, best = with_quota(plain, seed)
        result = Tuned(**AS_IF_HARD)(problem, bounder, heuristic=seed % 3 == 0)
        assert result.status == ("infeasible" if best is None else "optimal")
        assert result.objective == pytest.approx(best)
        assert best is None or quota.holds(result.assignment)
        binding += result.objective != qap.solve(plain).objective
    assert binding > 10


def test_the_heuristic_alone_finds_the_optimum_within_it():
    for seed in range(5):
        plain = qap.Problem(layout_problem(2, 3, seed).flow, grid(1, 4), capacity=3)
        problem, quota, best = with_quota(plain, seed)
        normalised = normalise(problem)
        found = normalised.assignment(heuristic_for(normalised, 0).run(3e6, make_signals())[0])
        assert best is None or (quota.holds(found), problem.cost(found)) == (True, best)
