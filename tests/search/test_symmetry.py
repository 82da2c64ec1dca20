import itertools
import math

import numpy as np
import pytest
from scipy.linalg import block_diag

import bnb_qap as qap
from bnb_qap.search.tree import automorphisms
from bnb_qap.search.tree.symmetry import find_symmetry
from tests.naive import assert_solves
from tests.problems import grid, layout_problem, normalise, random_problem
from tests.search.tuned import TINY_TASKS, Tuned


def cube(dimensions):
    points = np.arange(2**dimensions)
    return np.bitwise_count(points[:, None] ^ points).astype(int)


def ring(n, one_way=False):
    steps = (np.arange(n) - np.arange(n)[:, None]) % n
    return steps if one_way else np.minimum(steps, n - steps)


def blocks(*sizes):
    kind = np.repeat(np.arange(len(sizes)), sizes)
    return np.where(kind[:, None] == kind, 5, 1 + np.add.outer(kind, kind) % 2)


SHAPES = [cube(3), ring(8), ring(8, True), grid(2, 4), blocks(2, 2, 2, 2), blocks(3, 3, 2)]


def location_group(distance, **more):
    flow = random_problem(0, len(distance), ("asymmetric_flow",)).flow
    return find_symmetry(normalise(qap.Problem(flow, distance, **more)).root)[1]


@pytest.mark.parametrize(
    ("distance", "order"),
    [(grid(3, 4), 4), (grid(5, 5), 8), (cube(4), 384), (cube(5), 3840), (ring(9, True), 9)],
)
def test_the_whole_group_is_found(distance, order):
    maps = location_group(distance).maps
    assert len(maps) + 1 == order
    assert all((distance[np.ix_(m, m)] == distance).all() for m in maps)


@pytest.mark.parametrize("seed", range(20))
def test_the_group_is_that_of_enumeration(seed):
    rng = np.random.default_rng(seed)
    turn, distance = rng.permutation(7), rng.integers(0, 3, (7, 7)) * (1 - np.eye(7, dtype=int))
    for _ in range(12):
        distance = np.maximum(distance, distance[np.ix_(turn, turn)])
    orders = map(list, itertools.permutations(range(7)))
    expected = sum((distance[np.ix_(m, m)] == distance).all() for m in orders)
    group = location_group(distance)
    within_twins = math.prod(map(math.factorial, np.bincount(group.twins)))
    assert (len(group.maps) + 1) * within_twins == expected


def test_points_that_look_alike_and_are_not():
    triangles_and_hexagon = block_diag(*(ring(n) == 1 for n in (3, 6, 3))).astype(int)
    group = location_group(triangles_and_hexagon)
    assert len(group.maps) + 1 == 2 * 12


def test_twins_and_their_classes():
    group = location_group(blocks(2, 3, 2))
    assert group.twins.tolist() == [0, 0, 2, 2, 2, 5, 5]
    assert group.maps.tolist() == [[5, 6, 2, 3, 4, 0, 1]]


def test_a_forbidden_pair_leaves_only_the_maps_that_keep_it():
    assert len(location_group(cube(3), forbidden=[(0, 0)]).maps) + 1 == 6


def test_the_search_for_automorphisms_gives_up_safely(monkeypatch):
    monkeypatch.setattr(automorphisms, "MOST_ROUNDS", 30)
    maps = location_group(cube(5)).maps
    assert len(maps) < 3839
    assert all((cube(5)[np.ix_(m, m)] == cube(5)).all() for m in maps)


@pytest.mark.parametrize("bounder", ["glb", "qpb", "rlt1"])
@pytest.mark.parametrize("breaker", ["none", "linear", "forbidden", "fixed", "spare", "flow"])
def test_symmetric_problems_and_what_breaks_them(bounder, breaker):
    rng = np.random.default_rng(0)
    for k, (flow, distance) in enumerate(itertools.combinations_with_replacement(SHAPES, 2)):
        solve = Tuned(**TINY_TASKS) if k % 2 else qap.solve
        (i, j), more, order = rng.integers(0, 8, 2), {}, rng.permutation(8)
        flow = flow[np.ix_(order, order)]
        if breaker == "linear":
            more["linear"] = np.zeros((8, 8), int)
            more["linear"][i, j] = rng.choice([-1, 1])
        elif breaker == "spare":
            flow = flow[:5, :5]
        elif breaker == "flow":
            flow[i, j] += 1
        elif breaker != "none":
            more[breaker] = [(i, j)]
        problem = qap.Problem(flow, distance, maximize=k % 3 == 0, **more)
        assert_solves(problem, solve(problem, bounder, heuristic=False))


def test_symmetry_shrinks_the_tree():
    plain = layout_problem(3, 4)
    noise = np.random.default_rng(0).random((12, 12)) * 1e-3
    broken = qap.Problem(plain.flow, plain.distance, noise)
    nodes = [qap.solve(p, "glb", threads=1).nodes for p in (plain, broken)]
    assert 2 * nodes[0] < nodes[1]
