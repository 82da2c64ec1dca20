"""The bounds that ``auto`` takes from a problem's structure, against enumeration."""

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.search.subsolvers import Decomposition, LineProgramme
from bnb_qap.search.subsolvers.line import levels_of
from tests.naive import assert_solves, optimum
from tests.problems import grid, normalise, random_problem, scheduling_problem
from tests.search.tuned import AS_IF_HARD, Tuned, entrants


def row_of_jobs(seed, *more):
    rng, features = np.random.default_rng(seed), ("linear", "negative", "asymmetric_flow", "real")
    plain = random_problem(seed, 7, features[: seed % 5])
    places = np.cumsum(rng.integers(1, 4, 7))
    rules = [qap.before(*sorted(rng.choice(7, 2, replace=False))) for _ in range(3)]
    distance = np.abs(places - places[:, None])
    return qap.Problem(
        plain.flow, distance, plain.linear, forbidden=[(3, 3)], rules=[*rules, *more]
    )


def test_the_programme_finds_the_best_order_on_a_line():
    for seed in range(15):
        normalised = normalise(problem := row_of_jobs(seed))
        order = [*levels_of(normalised.root, np.inf)][-1].solution
        assert problem.cost(normalised.assignment(order)) == pytest.approx(optimum(problem))
    bent = qap.Problem(np.ones((6, 6)), grid(2, 3), rules=[qap.before(0, 1)])
    assert not [*levels_of(normalise(bent).root, np.inf)]


def test_other_rules_make_the_programme_a_bound():
    solve, short = Tuned(**AS_IF_HARD, head_start=1e-9), 0
    for seed in range(10):
        problem = row_of_jobs(seed, qap.apart(0, 1, 5), qap.near(2, 6, 3))
        assert_solves(problem, result := solve(problem, heuristic=False, threads=1))
        short += any(bound < (result.objective or 0) for bound in solve.bounds_from(LineProgramme))
    assert short > 3


@pytest.mark.parametrize("budget", [1e4, np.inf])
def test_dolls(budget):
    solve, names = Tuned(entrants=entrants("glb+dolls"), at_once=budget), []
    for seed in range(100):
        problem = scheduling_problem(seed, 6 + seed % 2)
        if normalise(problem, may_drop_idle=True).is_capacitated:
            assert_solves(problem, result := solve(problem, heuristic=seed % 4 == 0))
            names.append(result.bounder)
    assert names.count("glb+dolls") > 40


def test_the_decomposition_is_valid_for_parts_that_are_in_each_others_way():
    solve, bounded = Tuned(**AS_IF_HARD, head_start=1e-9), 0
    for seed in range(25):
        plain = scheduling_problem(seed, 6, {"capacity", "infinite"} if seed % 2 else {"capacity"})
        flow = plain.flow * np.kron(np.eye(2, dtype=int), np.ones((3, 3), int))
        more = {"maximize": plain.maximize, "capacity": plain.capacity, "rules": [qap.before(0, 1)]}
        problem = qap.Problem(flow, plain.distance, plain.linear, **more)
        assert_solves(problem, solve(problem, heuristic=False, threads=1))
        bounded += bool(solve.bounds_from(Decomposition))
    assert bounded > 10


def test_the_decomposition_proves_parts_that_have_room():
    part = random_problem(0, 6, ()).flow
    alone = qap.solve(qap.Problem(part, grid(8, 8))).objective
    result = qap.solve(qap.Problem(np.kron(np.eye(3), part), grid(8, 8)))
    assert (result.status, result.objective) == ("optimal", 3 * alone)


@pytest.mark.parametrize(("name", "cost"), [("esc64a", 116), ("esc128", 64)])
def test_the_large_esc_instances(qaplib, name, cost):
    result = qap.solve(qap.load(qaplib / f"{name}.dat"))
    assert (result.status, result.objective) == ("optimal", cost)
