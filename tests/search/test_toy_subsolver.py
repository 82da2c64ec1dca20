"""A new kind of work takes one class, and no edit to the package."""

import itertools
import math
from functools import partial

import numpy as np
import pytest

from bnb_qap.search.scheduler.loop import Subsolver
from bnb_qap.search.subsolvers import SUBSOLVERS, BranchAndBound, Race
from tests.naive import assert_solves
from tests.problems import random_problem
from tests.search.tuned import TINY_TASKS, Tuned

PERMUTATION_WORK = 10.0


class Enumeration(Subsolver):
    """Costs every permutation, a few in each task. After the last, the best cost is a bound."""

    name = "enumeration"

    def __init__(self, engine):
        super().__init__(engine)
        self.root = self.state.normalised.root
        self.waiting = itertools.permutations(range(self.root.size))
        self.unseen = math.factorial(self.root.size)

    @classmethod
    def applies(cls, engine):
        normalised = engine.state.normalised
        return normalised.root.size <= 6 and not normalised.is_capacitated

    def claim(self):
        return 100.0 if self.unseen else 0.0

    def next_task(self, budget):
        batch = list(itertools.islice(self.waiting, int(budget.work / PERMUTATION_WORK)))
        return partial(best_of, self.root, np.array(batch)) if batch else None

    def take_result(self, result):
        best, count = result
        self.state.offer(self.name, best)
        self.unseen -= count
        if not self.unseen:
            self.state.raise_bound(self.name, self.state.incumbent.cost, is_exhaustive=True)
        return PERMUTATION_WORK * count


def best_of(root, permutations):
    return min(filter(root.admits, permutations), key=root.cost, default=None), len(permutations)


def test_it_proves_the_optimum_with_no_tree():
    solve = Tuned([Enumeration], **TINY_TASKS)
    for seed in range(5):
        problem = random_problem(seed, 6, ("linear", "forbidden", "maximize"))
        assert_solves(problem, result := solve(problem, threads=2))
        assert (result.nodes, solve.bounds_from(Enumeration)) == (0, [result.objective])


def test_it_shares_the_search_with_the_others():
    solve, problem = Tuned([*SUBSOLVERS, Enumeration], **TINY_TASKS), random_problem(0, 6, ())
    assert_solves(problem, result := solve(problem, heuristic=False, threads=1))
    assert Enumeration.name in solve.state.finders
    assert result.nodes > 0


def test_it_is_left_out_where_it_does_not_apply():
    solve, problem = Tuned([Enumeration, Race, BranchAndBound]), random_problem(0, 7, ())
    assert_solves(problem, solve(problem))
    assert set(solve.state.finders) == {BranchAndBound.name}


@pytest.mark.timeout(60)
def test_a_light_subsolver_runs_when_nothing_else_does():
    class Light(Enumeration):
        def claim(self):
            return 0.01 if self.unseen else 0.0

    class Blocked(Enumeration):
        def next_task(self, budget):
            return None

    problem = random_problem(0, 6, ())
    assert_solves(problem, Tuned([Blocked, Light], **TINY_TASKS)(problem, threads=1))
