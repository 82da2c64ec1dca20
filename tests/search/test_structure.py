"""The bounds that ``auto`` takes from a problem's structure, against enumeration."""

import numpy as np
import pytest
from bnb_qap.search.chain import best_order
from bnb_qap.search.choice import auto, dolls

import bnb_qap as qap
from bnb_qap.plain.normalise import normalise
from bnb_qap.search.tree.job import DOLLS
from tests.naive import assert_solves, optimum
from tests.problems import grid, random_problem, scheduling_problem


@pytest.fixture
def no_first_try(monkeypatch):
    """Small problems go the way of hard ones."""
    monkeypatch.setattr(auto, "_glb_finishes", lambda *_: False)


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
        order = best_order(normalised.root, np.inf, np.inf)
        assert problem.cost(normalised.assignment(order)) == pytest.approx(optimum(problem))
    bent = qap.Problem(np.ones((6, 6)), grid(2, 3), rules=[qap.before(0, 1)])
    assert best_order(normalise(bent).root, np.inf, np.inf) is None


@pytest.mark.usefixtures("no_first_try")
def test_other_rules_make_the_programme_a_bound():
    for seed in range(10):
        problem = row_of_jobs(seed, qap.apart(0, 1, 5), qap.near(2, 6, 3))
        assert_solves(problem, qap.solve(problem, heuristic=False))


@pytest.mark.usefixtures("no_first_try")
@pytest.mark.parametrize("budget", [1e4, np.inf])
def test_dolls(monkeypatch, budget):
    monkeypatch.setattr(dolls, "FIRST_DEPTH", 1)
    monkeypatch.setattr(
        auto, "choose_by_probes", lambda e, s, _: auto._candidate(e, DOLLS, s, budget)
    )
    names = []
    for seed in range(100):
        problem = scheduling_problem(seed, 4 + seed % 4)
        if normalise(problem, may_drop_idle=True).is_capacitated:
            assert_solves(problem, result := qap.solve(problem, heuristic=seed % 4 == 0))
            names.append(result.bounder)
    assert names.count("glb+dolls") > 40


@pytest.mark.usefixtures("no_first_try")
def test_flow_splitting_misleads_on_no_parts_that_are_in_each_others_way(caplog):
    caplog.set_level("INFO", "bnb_qap")
    for seed in range(25):
        plain = scheduling_problem(seed, 6, {"capacity", "infinite"} if seed % 2 else {"capacity"})
        flow = plain.flow * np.kron(np.eye(2, dtype=int), np.ones((3, 3), int))
        more = {"maximize": plain.maximize, "capacity": plain.capacity, "rules": [qap.before(0, 1)]}
        problem = qap.Problem(flow, plain.distance, plain.linear, **more)
        assert_solves(problem, qap.solve(problem, heuristic=False))
    assert caplog.text.count("the flow falls into") > 10


def test_flow_splitting_proves_parts_that_have_room():
    part = random_problem(0, 6, ()).flow
    alone = qap.solve(qap.Problem(part, grid(8, 8))).objective
    result = qap.solve(qap.Problem(np.kron(np.eye(3), part), grid(8, 8)), time_limit=60)
    assert (result.status, result.objective) == ("optimal", 3 * alone)


@pytest.mark.parametrize(("name", "cost"), [("esc64a", 116), ("esc128", 64)])
def test_the_large_esc_instances(qaplib, name, cost):
    result = qap.solve(qap.load(qaplib / f"{name}.dat"), time_limit=60)
    assert (result.status, result.objective) == ("optimal", cost)
