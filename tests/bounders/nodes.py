"""Capacitated roots across the whole model, with all their solutions."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

import bnb_qap as qap
from bnb_qap.presolve.capacitated import Capacitated
from tests.models import random_model
from tests.problems import normalise

CLOSE = 1e-9


class Solved(NamedTuple):
    root: Capacitated
    solutions: np.ndarray
    costs: np.ndarray

    @classmethod
    def of(cls, problem):
        root = normalise(problem).root
        choices = map(np.flatnonzero, root.allowed)
        every = np.array(list(itertools.product(*choices)), int).reshape(-1, root.size)
        solutions = every[[root.admits(p) for p in every]]
        return cls(root, solutions, np.array([root.cost(p) for p in solutions]))

    def under(self, allowed):
        kept = allowed[np.arange(len(allowed)), self.solutions].all(axis=1)
        return self._replace(solutions=self.solutions[kept], costs=self.costs[kept])

    def check(self, value, reduced, cutoff=np.inf, rows=slice(None)):
        """No solution below the cutoff costs less than the value plus its reduced costs."""
        placed, costs = (
            self.solutions[self.costs < cutoff][:, rows],
            self.costs[self.costs < cutoff],
        )
        assert not np.isnan(value)
        if reduced is not None and len(costs):
            assert reduced.min() >= 0
            value = value + reduced[np.arange(len(reduced)), placed].sum(axis=1)
        assert (value <= costs + CLOSE).all()


@functools.cache
def solved_models(count, features=None):
    """Those of so many seeds that have the capacitated form."""
    problems = (qap.Problem(**random_model(seed, 5, features)[0]) for seed in range(count))
    return [Solved.of(p) for p in problems if isinstance(normalise(p).root, Capacitated)]


@functools.cache
def wide_models(has_flow):
    """The few columns that are allowed lie on both sides of the end of a vector, and of a word."""
    models = []
    for seed, m in enumerate([17, 18, 33, 35] * 2):
        rng, linear = np.random.default_rng(seed), np.full((5, m), np.inf)
        linear[:, [0, 15, m - 2, m - 1]] = rng.integers(0, 30, (5, 4)) - 10 * np.arange(4)
        tables = rng.integers(-3, 9, (5, 5)) * has_flow, rng.integers(0, 9, (m, m)), linear
        loads = {"sizes": rng.integers(1, 6, 5), "capacity": 6}
        rules = [qap.different(0, 1, 2), qap.before(3, 4)]
        models.append(Solved.of(qap.Problem(*tables, **loads, rules=rules)))
    assert sum(len(model.costs) > 0 for model in models) > 5
    return models


def smaller_mask(allowed, rng):
    """One more row is fixed, and a few pairs are ruled out."""
    fewer, row = allowed & (rng.random(allowed.shape) < 0.93), rng.integers(len(allowed))
    fewer[row] &= (
        np.arange(allowed.shape[1]) == (fewer[row] * rng.random(allowed.shape[1])).argmax()
    )
    return fewer
