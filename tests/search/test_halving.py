"""Branching on the side of a cluster that a facility is on."""

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.bounders.dnn import bounder as dnn
from bnb_qap.bounders.dnn import climb
from bnb_qap.bounders.dnn.cuts import digits_of
from bnb_qap.bounders.dnn.regions import find_regions
from bnb_qap.bounders.guided import Split
from bnb_qap.inputs.files.qaplib import read_sln
from bnb_qap.problem import model_of
from bnb_qap.search.tree import worker
from tests import reference
from tests.naive import all_costs, assert_solves
from tests.problems import clustered_problem, layout_problem, random_problem
from tests.search.test_strong import HASTY, solve_eagerly


@pytest.fixture
def tried(monkeypatch):
    """For each split that a bound asked for, whether it was used."""
    outcomes, real = [], worker.halves

    def watched(path, depth, whole, bound, *rest):
        children = real(path, depth, whole, bound, *rest)
        outcomes.extend([bool(children)] if bound.split else [])
        return children

    monkeypatch.setattr(worker, "halves", watched)
    return outcomes


@pytest.fixture
def any_split(monkeypatch):
    """Exactness may not depend on the split."""
    rng = np.random.default_rng(0)

    def split(solver, hopeful, gap):
        return Split(int(rng.integers(len(hopeful))), rng.random(len(hopeful)) < 0.5, 0.5)

    monkeypatch.setattr(dnn, "best_split", split)


def test_trees_on_clusters_agree_with_enumeration(tried):
    for seed in range(6):
        problem = clustered_problem(seed, 8)
        for each in problem, qap.Problem(problem.distance, problem.flow):
            assert_solves(each, qap.solve(each, HASTY, heuristic=False, initial={}))
    assert sum(tried) > 20


def with_more_regions(matrix):
    """A problem that can be enumerated has too few of its own."""
    found, more = find_regions(matrix), np.random.default_rng(0).random((30, len(matrix))) < 0.5
    return found._replace(members=np.vstack([found.members, more]))


def test_enumeration_agrees_with_more_than_16_regions_active(monkeypatch):
    most = [0]

    def watched(*arguments):
        solver, bound = climb.climb(*arguments)
        most.append(len(set(digits_of(solver.state(0).cuts.keys)[3])))
        return solver, bound

    monkeypatch.setattr(dnn, "climb", watched)
    monkeypatch.setattr(dnn, "find_regions", with_more_regions)
    for seed in range(4):
        problem = clustered_problem(seed, 8, spread=0.3)
        assert_solves(problem, qap.solve(problem, HASTY, heuristic=False, initial={}))
    assert sum(count > 16 for count in most) > 10


def test_any_split_is_exact(any_split, tried):
    for seed in range(15):
        problem = random_problem(seed, 7)
        assert_solves(problem, qap.solve(problem, HASTY, heuristic=False))
    assert sum(tried) > 20


def with_twins(seed):
    """Pairs of locations coincide, and pairs of facilities have the same flows."""
    problem, doubled = clustered_problem(seed, 5), np.ix_(*[[0, 0, 1, 2, 2, 3, 4]] * 2)
    return qap.Problem(problem.flow[doubled], problem.distance[doubled])


def test_a_split_that_would_break_a_symmetry_is_not_used(any_split, tried):
    grids = [layout_problem(2, 3, seed) for seed in range(5)]
    swapped = [qap.Problem(each.distance, each.flow) for each in grids]
    for problem in [*grids, *swapped, *map(with_twins, range(6))]:
        result = qap.solve(problem, HASTY, heuristic=False, solutions=4, threads=1)
        assert [s.objective for s in result.solutions] == np.unique(all_costs(problem))[:4].tolist()
    assert 10 < sum(tried) < len(tried) - 10


def test_halves_survive_a_checkpoint(tried, tmp_path):
    for seed in range(4):
        problem, options = clustered_problem(seed, 8), {"checkpoint": tmp_path / str(seed)}
        qap.solve(problem, HASTY, heuristic=False, initial={}, node_limit=3, **options)
        assert_solves(problem, solve_eagerly(problem, heuristic=False, **options))
    assert sum(tried) > 4


def test_a_grid_has_no_clusters(tried):
    assert qap.solve(layout_problem(3, 4), HASTY, heuristic=False).nodes > 10
    assert not tried


def test_the_estimate_counts_the_halves(tried):
    problem = clustered_problem(0, 12)
    found, true = qap.estimate(problem, HASTY, time_limit=3), qap.solve(problem, HASTY).nodes
    assert sum(tried) > 10
    assert true / 3 < found.nodes < 3 * true


def test_the_tree_alone_finds_the_published_optimum(qaplib, tried):
    name = "tai25b"
    problem = qap.load(qaplib / f"{name}.dat")
    start = np.array(read_sln(qaplib / f"{name}.sln", model_of(problem)).assignment)
    start[[0, 1]] = start[[1, 0]]
    assert problem.explain(start).objective > reference.best_known(name)
    result = qap.solve(problem, "dnn", heuristic=False, initial=start)
    assert (result.status, result.objective) == ("optimal", reference.best_known(name))
    assert any(tried)
