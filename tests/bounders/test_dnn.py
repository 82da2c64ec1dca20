import pickle

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.bounders import named
from bnb_qap.bounders.dnn import bounder as dnn
from bnb_qap.bounders.dnn.lifted import Lifted
from bnb_qap.bounders.dnn.splitting import Splitting
from bnb_qap.bounders.linear import is_feasible
from bnb_qap.kernels.eigenpairs import largest_eigenpairs
from bnb_qap.plain.matrices import fix_pairs, symmetric_part
from bnb_qap.plain.normalise import normalise
from tests.naive import assert_proof, optimum
from tests.problems import degenerate_problems, layout_problem, random_node, random_problem


@pytest.mark.parametrize(("size", "count"), [(1, 1), (5, 5), (90, 7)])
def test_the_largest_eigenpairs_match_numpy(size, count):
    matrix = symmetric_part(np.random.default_rng(0).normal(size=(size, size)))
    values, vectors = largest_eigenpairs(matrix.astype(np.float32), lambda _: count)
    assert values == pytest.approx(np.linalg.eigvalsh(matrix)[-count:], abs=1e-4)
    assert vectors @ matrix == pytest.approx(values[:, None] * vectors, abs=1e-4)


def test_the_bound_is_valid_after_any_number_of_steps_and_for_any_multiplier():
    problems, rng = [random_problem(seed, 6) for seed in range(25)], np.random.default_rng(0)
    for seed, problem in enumerate([*problems, *degenerate_problems(5).values()]):
        normalised, node = random_node(problem, seed)
        if node.size > 1 and is_feasible(node):
            lifted, margin = Lifted(node), normalised.precision.margin
            ascent = Splitting(lifted, lifted.pair_numbers(6), None)
            for steps in (1, 1, 5, 30, 200):
                assert_proof(node, ascent.run(steps)[0], margin)
            assert_proof(
                node, lifted.certify(symmetric_part(rng.normal(size=lifted.costs.shape))), margin
            )


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [
        ("nug12", 567, 568),
        ("nug20", 2504, 2507),
        pytest.param("nug30", 5930, 5951, marks=pytest.mark.slow),
    ],
)
def test_root_bounds(qaplib, name, least, most):
    assert least <= qap.lower_bound(qap.load(qaplib / f"{name}.dat"), "dnn") <= most


def test_a_child_gains_from_its_parents_iterate():
    root = normalise(layout_problem(3, 4)).root
    warm, child = named("dnn").prepare(root), fix_pairs(root, [0], [5])
    warm.bound(root, np.inf)
    cold = pickle.loads(pickle.dumps(warm))
    work = 20 * warm.step_work(11 * 11)
    values = [prepared.bound_within(child, 1e9, work)[0].value for prepared in (cold, warm)]
    assert values[0] < values[1]


def test_its_rounding_reaches_the_local_search(monkeypatch):
    problem = random_problem(0, 7, ("linear", "asymmetric_flow", "asymmetric_distance"))
    root = normalise(problem).root
    assert root.cost(named("dnn").prepare(root).bound(root, np.inf).suggestion) == optimum(problem)

    starts = []
    monkeypatch.setattr(
        "bnb_qap.search.heuristic.tabu.TabuSearch.run",
        lambda self, work, signals, start=None: (starts.append(start) or start, work),
    )
    qap.solve(layout_problem(3, 3), "dnn", threads=1, best_first=True)
    assert any(start is not None for start in starts)


def test_glb_stands_in_where_the_matrix_would_be_too_large(monkeypatch):
    monkeypatch.setattr(dnn, "MOST_PAIRS", 30)
    problem = random_problem(0, 7, ())
    result = qap.solve(problem, "dnn", heuristic=False)
    assert result.objective == optimum(problem)
    assert 0 < result.fallbacks < result.nodes


def test_the_certificate_needs_no_symmetric_multiplier_and_refuses_a_broken_one():
    normalised = normalise(random_problem(0, 4, ()))
    lifted = Lifted(normalised.root)
    lopsided = np.triu(np.full(lifted.costs.shape, 1000.0), 1)
    assert_proof(normalised.root, lifted.certify(lopsided), normalised.precision.margin)
    with pytest.raises(np.linalg.LinAlgError, match="not finite"):
        lifted.certify(lopsided * np.nan)
