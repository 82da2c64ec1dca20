"""Seeded problems for the tests."""

import numpy as np

from bnb_qap import Problem, Rule, apart, before, near
from bnb_qap.presolve import normalise as presolve
from bnb_qap.presolve.matrices import fix_pairs
from bnb_qap.problem import model_of
from tests.naive import arrangements, costs_of

FEATURES = (
    "asymmetric_flow",
    "asymmetric_distance",
    "negative",
    "real",
    "diagonal",
    "linear",
    "spare",
    "fixed",
    "forbidden",
    "maximize",
    "sparse",
)


def normalise(problem, **options):
    return presolve.normalise(model_of(problem), **options)


def random_problem(seed, size, features=None):
    """A problem with `size` locations, and the given features or a random choice of them."""
    rng = np.random.default_rng([seed, size])
    has = {f for f in FEATURES if rng.random() < 0.35} if features is None else set(features)
    n = max(1, size - rng.integers(1, 3)) if "spare" in has else size

    def draw(*shape):
        low = -9 if "negative" in has else 0
        values = rng.uniform(low, 10, shape) if "real" in has else rng.integers(low, 10, shape)
        return values * (rng.random(shape) < 0.4) if "sparse" in has else values

    def square(k, asymmetric):
        matrix = draw(k, k)
        matrix = matrix if asymmetric else np.triu(matrix) + np.triu(matrix, 1).T
        return matrix if "diagonal" in has else matrix - np.diag(matrix.diagonal())

    count = rng.integers(1, n // 3 + 2) if "fixed" in has else 0
    return Problem(
        square(n, "asymmetric_flow" in has),
        square(size, "asymmetric_distance" in has),
        5 * draw(n, size) if "linear" in has else None,
        fixed=dict(zip(rng.permutation(n)[:count], rng.permutation(size)[:count], strict=True)),
        forbidden=np.argwhere(rng.random((n, size)) < 0.25) if "forbidden" in has else None,
        maximize="maximize" in has,
    )


def grid(rows, columns):
    points = np.indices((rows, columns)).reshape(2, -1).T
    return np.abs(points[:, None] - points).sum(axis=2)


def layout_problem(rows, columns, seed=0, facilities=None):
    """Random flows on a grid, like the nug instances."""
    return Problem(random_problem(seed, facilities or rows * columns, ()).flow, grid(rows, columns))


def clustered_problem(seed, size, spread=0.04):
    """Sites around three centres, and flows of very different sizes."""
    rng = np.random.default_rng(seed)
    points = rng.random((3, 2))[np.arange(size) % 3] + spread * rng.normal(size=(size, 2))
    distance = np.rint(1000 * np.linalg.norm(points[:, None] - points, axis=2)).astype(int)
    flow = (10 ** rng.uniform(0, 2, (size, size))).astype(int) * (1 - np.eye(size, dtype=int))
    return Problem(flow, distance)


def degenerate_problems(n, seed=0):
    rng = np.random.default_rng(seed)
    plain, vector = random_problem(seed, n, ()), rng.integers(0, 5, n)
    spiky = np.where(rng.random((2, n, n)) < 0.2, 10**6, rng.integers(0, 2, (2, n, n)))
    return {
        "all zero": Problem(np.zeros((n, n)), np.zeros((n, n))),
        "no flow": Problem(np.zeros((n, n)), plain.distance, rng.integers(0, 9, (n, n))),
        "all equal": Problem(np.full((n, n), 7), np.full((n, n), 3)),
        "all equal, real": Problem(np.full((n, n), 0.7), np.full((n, n), 0.3)),
        "rank one": Problem(np.outer(vector, vector), np.outer(vector[::-1], vector[::-1])),
        "1e6 beside 1": Problem(spiky[0], plain.distance),
        "1e6 beside 1 in both": Problem(spiky[0] + spiky[0].T, spiky[1]),
        "tiny": Problem(plain.flow * 1e-30, plain.distance * 1e-30),
        "huge": Problem(plain.flow * 1.5e60, plain.distance * 1.5e60),
    }


def near_tie(seed, n):
    """Costs of about 1e9, with a linear term that brings the second best within 1 of the best."""
    rng, p = np.random.default_rng(seed), arrangements(n, n)
    flow, distance = rng.integers(0, 12_000, (2, n, n))
    linear = np.zeros((n, n), int)
    while True:
        costs = costs_of(flow, distance, linear, p)
        best, second = np.argsort(costs)[:2]
        if costs[second] - costs[best] == 1:
            return Problem(flow, distance, linear)
        i = rng.choice(np.flatnonzero(p[best] != p[second]))
        linear[i, p[best, i]] += costs[second] - costs[best] - 1


def random_node(problem, seed):
    """The normalised problem, and a node of it with some pairs fixed and some dropped."""
    rng, normalised = np.random.default_rng(seed), normalise(problem)
    root = normalised.root
    count = rng.integers(0, max(root.size - 1, 1))
    node = fix_pairs(root, rng.permutation(root.size)[:count], rng.permutation(root.size)[:count])
    node.allowed[rng.random(node.allowed.shape) < 0.15 * (seed % 2)] = False
    return normalised, node


SCHEDULING = ("capacity", "before", "apart", "near", "table", "infinite", "idle", "symmetric")


def scheduling_problem(seed, size, features=None):
    """A random problem with `size` facilities, and these scheduling features or some."""
    rng = np.random.default_rng([seed, size, 1])
    has = {f for f in SCHEDULING if rng.random() < 0.4} if features is None else set(features)
    m = int(rng.integers(2, 6)) if "capacity" in has else size + int(rng.integers(0, 2))
    capacity = rng.integers(0, 4, m) if "capacity" in has else np.ones(m, int)
    while capacity.sum() < size:
        capacity[rng.integers(m)] += 1
    plain = random_problem(
        seed, max(size, m), {f for f in FEATURES if rng.random() < 0.3} - {"spare"}
    )
    flow, distance = plain.flow[:size, :size].copy(), plain.distance[:m, :m].astype(float)
    linear = plain.linear[:size, :m].copy()
    forbidden = [(i, j) for i, j in plain.forbidden if i < size and j < m]
    if "symmetric" in has:
        flow, linear, forbidden = np.sign(np.abs(flow + flow.T)), 0 * linear, []
        ring = np.abs(np.subtract.outer(range(m), range(m)))
        distance, capacity[:] = np.minimum(ring, m - ring).astype(float), -(-size // m)
    if "idle" in has:
        idle = rng.permutation(size)[: size // 2 + 1]
        flow[idle], flow[:, idle], linear[idle] = 0, 0, 3
    limits = np.unique(distance)
    if "infinite" in has:
        distance[(distance == limits[0]) if "symmetric" in has else rng.random((m, m)) < 0.15] = (
            np.inf
        )
    makers = {
        "before": before,
        "apart": lambda a, b: apart(a, b, limits[len(limits) // 3]),
        "near": lambda a, b: near(a, b, limits[-1 - len(limits) // 4]),
        "table": lambda a, b: Rule(a, b, rng.random((m, m)) < 0.7),
    }
    kinds = [kind for kind in makers if kind in has and size > 1] * int(rng.integers(1, 3))
    return Problem(
        flow,
        distance,
        linear,
        fixed={i: j for i, j in plain.fixed.items() if i < size and j < m and capacity[j]},
        forbidden=forbidden,
        maximize=plain.maximize,
        capacity=capacity,
        rules=[makers[kind](*rng.permutation(size)[:2]) for kind in kinds],
    )
