import itertools

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.bounders.linear import is_feasible
from bnb_qap.search.heuristic import swaps
from bnb_qap.search.heuristic.choice import heuristic_for
from bnb_qap.search.heuristic.moves import Moves
from bnb_qap.search.heuristic.population import is_geometric
from bnb_qap.search.tree.dive.tree import make_signals
from tests.naive import solutions
from tests.problems import degenerate_problems, layout_problem, normalise, random_problem

RUNNING = make_signals()


def search(problem, work, seed=0):
    normalised = normalise(problem)
    return normalised.root, heuristic_for(normalised, seed).run(work, RUNNING)[0]


def swapped(permutation, pair):
    changed = permutation.copy()
    changed[list(pair)] = permutation[list(pair[::-1])]
    return changed


def naive_stint(root, start, tenures):
    """Each move takes the cheapest swap that is free, or that gives a new best cost."""
    current = best = start
    barred_until = dict.fromkeys(itertools.combinations(range(root.size), 2), -1.0)
    for move, tenure in enumerate(tenures):
        options = [
            (cost, pair)
            for pair, until in barred_until.items()
            if root.admits(child := swapped(current, pair))
            and ((cost := root.cost(child)) < root.cost(best) or until <= move - 1)
        ]
        pair = min(options)[1]
        current, barred_until[pair] = swapped(current, pair), move + tenure
        best = min(best, current, key=root.cost)
    return best


@pytest.mark.parametrize("seed", range(25))
def test_finds_the_optimum_of_small_problems_within_the_allowed_pairs(seed):
    problem = random_problem(seed, 7)
    if is_feasible(normalise(problem).root):
        root, found = search(problem, 2e6, seed)
        assert root.admits(found)
        assert root.cost(found) == pytest.approx(solutions(root)[1].min())


@pytest.mark.parametrize(
    "features",
    [
        (),
        ("asymmetric_flow",),
        ("asymmetric_distance", "linear"),
        ("asymmetric_flow", "asymmetric_distance"),
        ("forbidden", "negative"),
    ],
)
def test_a_stint_wider_than_one_vector_makes_the_naive_moves(monkeypatch, features):
    root = normalise(random_problem(0, 19, ("real", *features))).root
    start, expected = search(random_problem(0, 19, ("real", *features)), 1.0)[1], []
    kernel = swaps.run_walk

    def spy(walk, real_rows, tenures, *rest):
        expected.append(naive_stint(root, start, tenures[0]))
        kernel(walk, real_rows, tenures, *rest)

    monkeypatch.setattr(swaps, "run_walk", spy)
    found = swaps.Swaps(root, 19).walk(start, 50, np.random.default_rng(0), RUNNING)
    assert found.tolist() == expected[0].tolist() != start.tolist()


@pytest.mark.parametrize("name", list(degenerate_problems(7)))
def test_finds_the_optimum_at_any_scale(name):
    root, found = search(degenerate_problems(7)[name], 2e6)
    assert root.cost(found) == pytest.approx(solutions(root)[1].min(), rel=1e-9, abs=0)


def test_a_layout_counts_as_geometric_and_uniform_data_do_not():
    uniform = qap.Problem(*np.random.default_rng(0).integers(0, 100, (2, 48, 48)))
    assert is_geometric(normalise(layout_problem(6, 8)).root)
    assert not is_geometric(normalise(uniform).root)


def test_a_walk_among_twins_spends_no_move_on_their_swaps():
    distance = np.random.default_rng(0).integers(1, 100, (14, 14))
    problem = qap.Problem(1 - np.eye(6, dtype=int), distance * (1 - np.eye(14, dtype=int)))
    root = normalise(problem, may_drop_idle=True).root
    best = min(root.cost(np.array(c)) for c in itertools.combinations(range(14), 6))
    for seed in range(10):
        random = np.random.default_rng(seed)
        assert root.cost(Moves(root).walk(random.permutation(14)[:6], 60, random, RUNNING)) == best


def test_a_penalty_does_not_hide_the_small_terms():
    plain = layout_problem(3, 4)
    best = qap.solve(plain)
    apart = np.argwhere(np.triu(plain.distance[np.ix_(best.assignment, best.assignment)] > 1))
    flow = plain.flow.astype(float)
    flow[tuple(apart[0])] = 1e11
    root, found = search(problem := qap.Problem(flow, plain.distance), 2e7)
    assert root.cost(found) == qap.solve(problem, heuristic=False).objective


def hidden_mesh(seed):
    """Flows along a cube of side 5. Locations more than two hops apart are all about as far."""
    rng, points = np.random.default_rng(seed), np.indices((5, 5, 5)).reshape(3, -1).T
    hops = np.abs(points[:, None] - points).sum(axis=2)
    flow = (hops == 1) * rng.integers(10, 15, hops.shape)
    distance = (hops > 0) * (30 * np.minimum(hops, 3) - rng.integers(15, 30, hops.shape))
    order = rng.permutation(len(hops))
    return flow[np.ix_(order, order)], distance, (flow * distance).sum()


@pytest.mark.parametrize("form", ["as it is", "exchanged", "maximised"])
def test_a_mesh_that_only_neighbours_reveal_is_found(form):
    flow, distance, planted = hidden_mesh(0)
    tables = {"exchanged": (distance, flow), "maximised": (flow, -distance)}.get(
        form, (flow, distance)
    )
    normalised = normalise(qap.Problem(*tables, maximize=form == "maximised"))
    found = heuristic_for(normalised, 0).run(3e8, make_signals())[0]
    assert abs(normalised.model.objective(normalised.assignment(found))) < 1.01 * planted
