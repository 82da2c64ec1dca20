"""The fast bound with sizes and prices."""

import numpy as np
import pytest
from scipy.optimize import linprog

import bnb_qap as qap
from benchmarks import cases
from benchmarks.scheduling import problem_of
from bnb_qap.bounders.glb.bounder import textbook_bound, textbook_costs
from bnb_qap.bounders.glb.capacitated import CapacitatedGlb
from bnb_qap.bounders.glb.priced import PricedGlb
from bnb_qap.bounders.glb.sized_products import SizedPulls, raise_products
from bnb_qap.bounders.lp.programme import Programme
from bnb_qap.bounders.lp.simplex import Simplex
from bnb_qap.kernels.memory import padded
from bnb_qap.kernels.pinned import pinned
from bnb_qap.presolve.capacitated import unequal_loads
from tests.bounders.nodes import solved_models, wide_models
from tests.kernels.calling import from_python
from tests.presolve.dives import random_dive
from tests.problems import normalise

pytestmark = pytest.mark.filterwarnings("ignore::bnb_qap.InputWarning")


def sized_problem(seed, n, m):
    rng = np.random.default_rng(seed)
    flow, sizes = rng.integers(0, 9, (n, n)) * (rng.random((n, n)) < 0.7), rng.integers(0, 20, n)
    tables = flow, rng.integers(-3, 20, (m, m)), rng.integers(0, 50, (n, m))
    return qap.Problem(*tables, sizes=sizes, capacity=max(1.2 * sizes.sum() / m, 20))


def test_each_node_of_a_dive_holds_for_every_assignment():
    gains = []
    models = *solved_models(90), *solved_models(40, ("sizes", "negative")), *wide_models(True)
    for seed, model in enumerate(models):
        root, bounders = model.root, (PricedGlb(model.root, True), CapacitatedGlb(model.root))
        priced, plain = (pinned(each.make_state()) for each in bounders)
        cutoff = np.median(model.costs) + 0.01 if seed % 2 and len(model.costs) else np.inf
        for path, depth in random_dive(root, seed):
            if depth == root.size - 1 or path.steps["constant"][depth] == np.inf:
                break
            free = path.facilities[depth, : root.size - depth]
            weaker = bounders[1].bound_node(plain, path, depth, cutoff)
            value = bounders[0].bound_node(priced, path, depth, cutoff)
            reduced = path.reduced[depth, : len(free), : path.columns] if value < cutoff else None
            model.under(path.allowed(depth)).check(value, reduced, cutoff, free)
            gains.append(value > weaker + 0.1)
    assert len(gains) > 200
    assert np.mean(gains) > 0.2


@pytest.mark.parametrize(("n", "m"), [(7, 3), (5, 18)])
def test_the_sized_products_are_those_of_a_transport_problem(n, m):
    root = normalise(sized_problem(0, n, m)).root
    loads = unequal_loads(root)
    pulls, sizes = SizedPulls.make(root.flow, root.distance, loads), loads.sizes
    for path, depth in random_dive(root, 1):
        products, free = padded(n, m) - np.inf, path.facilities[depth, : n - depth]
        from_python(raise_products)(pulls, path, depth, products)
        room = loads.most - np.bincount(path.fixed[1, :depth], sizes[path.fixed[0, :depth]], m)
        for row, j in np.argwhere(path.linear[depth, : len(free), :m] < np.inf)[::5]:
            i, others = free[row], [k for k in free if root.flow[free[row], k]] or [free[row]]
            weights = sizes[others] * (root.flow[i, others] > 0)
            found = linprog(
                np.outer(root.flow[i, others], root.distance[j]).ravel(),
                np.kron(weights, np.eye(m)),
                room - sizes[i] * (np.arange(m) == j),
                np.kron(np.eye(len(others)), np.ones(m)),
                np.ones(len(others)),
            )
            assert products[row, j] == pytest.approx(
                found.fun if found.success else np.inf, abs=1e-6
            )


@pytest.mark.parametrize("seed", range(3))
def test_the_prices_come_close_to_the_linear_programme(seed):
    root = normalise(problem_of(cases.gates(20, 8, seed))).root
    programme = Programme.of(root)._replace(linear=root.linear + textbook_costs(root))
    best = Simplex(programme, 10).solve(root.allowed).bound.value
    assert 0.98 * best < PricedGlb(root, True).bound(root, np.inf).value <= best + 1e-6
    assert textbook_bound(root).value < 0.8 * best


def test_sizes_lift_the_root_bound_above_a_count_of_heads():
    problem = sized_problem(1, 12, 4)
    normalised = normalise(problem)
    heads = normalised.user_bound(textbook_bound(normalised.root).value)
    assert heads < qap.lower_bound(problem, "glb") <= qap.solve(problem).objective
