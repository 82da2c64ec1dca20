import itertools
import pickle
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment, nnls

import bnb_qap as qap
from bnb_qap.bounders import named
from bnb_qap.bounders.dnn import cost_model, regions
from bnb_qap.bounders.dnn.bounder import Dnn
from bnb_qap.bounders.dnn.certificate import REACH, Multipliers
from bnb_qap.bounders.dnn.certifier import Certifier
from bnb_qap.bounders.dnn.regions import find_regions
from bnb_qap.bounders.dnn.relaxation import Geometry, Relaxation
from bnb_qap.bounders.dnn.solver import Solver
from bnb_qap.bounders.dnn.space import Space
from bnb_qap.bounders.linear import bound_by_pair_costs, is_feasible
from bnb_qap.inputs.files.qaplib import read_sln
from bnb_qap.kernels.assignment_ascent import LARGEST_COST
from bnb_qap.presolve.matrices import complement_basis, fix_pairs
from bnb_qap.problem import model_of
from bnb_qap.system.blas import single_threaded_blas
from tests import reference
from tests.bounders.test_cuts import random_cuts
from tests.kernels.test_assignment_ascent import naive_duals
from tests.naive import assert_proof, optimum
from tests.problems import (
    clustered_problem,
    degenerate_problems,
    grid,
    layout_problem,
    normalise,
    random_node,
    random_problem,
)


@pytest.fixture(autouse=True)
def one_blas_thread():
    with single_threaded_blas():
        yield


def any_model(root, rng):
    """Validity may not depend on the regions or the directions."""
    members = rng.random((rng.choice([0, 1, 2, 4, 19]), root.size)) < 0.5
    return Geometry.of(root, members, rng.normal(size=(root.size, rng.integers(1, root.size + 1))))


def nodes_with_models():
    problems, rng = [random_problem(seed, 6) for seed in range(40)], np.random.default_rng(0)
    for seed, problem in enumerate([*problems, *degenerate_problems(5).values()]):
        normalised, node = random_node(problem, seed)
        if node.size > 1 and is_feasible(node):
            yield node, any_model(normalised.root, rng), normalised.precision.margin, rng


def random_multipliers(relaxation, rng, scale):
    space = Space.make(relaxation, relaxation.filled_linear(), relaxation.deviation())
    space.face[..., : space.size] = scale * rng.normal(size=(space.size, space.size, 2, space.size))
    cuts = random_cuts(space.size, space.region_count, rng, scale)
    factor = (scale * rng.normal(size=(2, len(space.target)))).astype(np.float32)
    return Multipliers(
        relaxation.deviation(), factor[: len(space.target)], cuts, space.face, space.linear
    )


def certified(relaxation, multipliers):
    return Certifier(relaxation).costs(multipliers)


def test_the_bound_is_valid_after_any_number_of_steps_and_down_a_path():
    for node, model, margin, rng in nodes_with_models():
        state = None
        while node.size > 1 and is_feasible(node):
            relaxation = Relaxation(model, node)
            solver = Solver(relaxation, relaxation.deviation(), state)
            for rounds in (0, 1, 12):
                for _ in range(rounds):
                    solver.take_round()
                assert_proof(node, bound := solver.certify(), margin)
                for gap in relaxation.deviation() * np.array([1e-3, 1, 1e3]):
                    assert_proof(node, bound := solver.sharpen(bound, bound.value + gap), margin)
                solver.scale_penalty(rng.uniform(0.3, 2))
            pair = rng.choice(np.argwhere(node.allowed))
            state, node = solver.state(0.0), fix_pairs(node, pair[:1], pair[1:])


@pytest.mark.parametrize("scale", [0, 1e-3, 1, 1e6])
def test_the_certificate_is_valid_for_any_multipliers(scale):
    for node, model, margin, rng in nodes_with_models():
        relaxation = Relaxation(model, node)
        costs = certified(relaxation, random_multipliers(relaxation, rng, scale))
        assert_proof(node, bound_by_pair_costs(node, costs), margin)


@pytest.mark.parametrize("part", ["factor", "cuts", "face"])
def test_the_certificate_refuses_multipliers_that_are_not_finite(part):
    root = normalise(layout_problem(2, 3)).root
    relaxation = Relaxation(named("dnn").prepare(root).model, root)
    multipliers = random_multipliers(relaxation, np.random.default_rng(0), 1)
    array = multipliers.cuts.multipliers if part == "cuts" else getattr(multipliers, part)
    array.flat[0] = np.inf if part == "cuts" else np.nan
    with pytest.raises(np.linalg.LinAlgError, match="not finite"):
        certified(relaxation, multipliers)


@pytest.mark.parametrize("size", [5, 17, 33])
def test_with_only_a_cone_the_certificate_is_the_naive_one(size):
    rng, root = (
        np.random.default_rng(0),
        normalise(random_problem(0, size, ["asymmetric_flow"])).root,
    )
    relaxation = Relaxation(
        Geometry.of(root, np.zeros((0, size), bool), rng.normal(size=(size, 3))), root
    )
    found = random_multipliers(relaxation, rng, 0)._replace(penalty=1e4)
    found.factor[:, :-1] = rng.normal(size=(2, 3 * size)) / 50
    by_pair = found.factor[:, :-1].reshape(2, size, 3).astype(float) @ relaxation.basis.T
    cone = 1e4 * np.einsum("rij,rkl->ijkl", by_pair, by_pair)
    between = np.einsum("pik,pjl->ijkl", relaxation.flow, relaxation.distance) - cone
    naive = relaxation.constant / size - np.einsum("ijij->ij", cone)
    for i, j in np.ndindex(size, size):
        block = between[i, j].copy()
        block[i], block[:, j], block[i, j] = np.inf, np.inf, 0
        lowest, unit = block.min(axis=0), 1e4 * REACH / size / LARGEST_COST
        whole = np.minimum((block - lowest) / unit, LARGEST_COST).astype(int)
        bound = lowest.sum() + unit * np.sum(naive_duals(whole))
        assert bound <= block[linear_sum_assignment(block)].sum() + 1e-6
        naive[i, j] += bound
    assert certified(relaxation, found) == pytest.approx(naive, abs=0.05)


def test_sharpening_lifts_an_early_bound_and_leaves_the_iterate_alone():
    root = normalise(layout_problem(3, 4)).root
    relaxation = Relaxation(named("dnn").prepare(root).model, root)
    sharpened, plain = (Solver(relaxation, 4 * relaxation.deviation(), None) for _ in range(2))
    for solver in (sharpened, plain):
        solver.take_round()
    bounds = [sharpened.certify()]
    for _ in range(3):
        bounds.append(sharpened.sharpen(bounds[-1], bounds[0].value + relaxation.deviation()))
    assert (np.diff([bound.value for bound in bounds]) > 0.01 * relaxation.deviation()).all()
    for solver in (sharpened, plain):
        solver.take_round()
    assert sharpened.certify().value == plain.certify().value


def conic_bound(node, members, basis):
    """The relaxation, written out for a general solver."""
    m, eye = node.size, np.eye(node.size)
    y = cp.Variable((m * m, m * m), symmetric=True)
    x = cp.diag(y)
    clashes = np.kron(eye, 1 - eye) + np.kron(1 - eye, eye)
    sums = np.vstack([np.kron(eye, np.ones(m)), np.kron(np.ones(m), eye)])
    seen = np.column_stack([np.kron(complement_basis(m), basis), np.ones(m * m) / m])
    rules = [y >= 0, cp.multiply(clashes, y) == 0, cp.sum(x) == m, seen.T @ y @ seen >> 0]
    rules += [y @ row == x for row in sums]
    for region in members:
        cut = region[:, None] != region
        apart = {
            (i, k): cp.sum(cp.multiply(cut, y[i * m : i * m + m, k * m : k * m + m]))
            for i, k in itertools.combinations(range(m), 2)
        }
        for triple in itertools.combinations(range(m), 3):
            a, b, c = (apart[pair] for pair in itertools.combinations(triple, 2))
            rules += [a <= b + c, b <= a + c, c <= a + b, a + b + c <= 2]
    cost = cp.sum(cp.multiply(np.kron(node.flow, node.distance), y)) + node.linear.ravel() @ x
    return node.constant + cp.Problem(cp.Minimize(cost), rules).solve(cp.CLARABEL)


def test_the_steps_converge_to_what_a_general_solver_finds():
    root = normalise(layout_problem(2, 3, 0)).root
    members, _, directions, *_ = find_regions(root.distance)
    values = []
    for count, width in [(0, 1), (0, 3), (3, 1)]:
        relaxation = Relaxation(Geometry.of(root, members[:count], directions[:, :width]), root)
        solver = Solver(relaxation, relaxation.deviation(), None)
        for _ in range(400):
            solver.take_round()
        values.append(conic_bound(root, members[:count], relaxation.basis))
        assert solver.certify().value == pytest.approx(values[-1], abs=0.02)
    assert min(values[1:]) > values[0] + 0.1


@pytest.mark.parametrize(
    "disguise", [lambda d: d, lambda d: 7 - 3 * d, lambda d: d + 1000 * (d > 0)]
)
def test_the_regions_of_a_grid_are_its_lines_and_its_colouring(disguise):
    order = np.random.default_rng(0).permutation(20)
    distance = disguise(grid(4, 5)[np.ix_(order, order)]) * (1.0 - np.eye(20))
    found, (rows, columns) = find_regions(distance), np.divmod(order, 5)
    lines = [rows < k for k in range(1, 4)] + [columns < k for k in range(1, 5)]
    lines.append((rows + columns) % 2 == 0)
    assert found.explained == pytest.approx(1)
    assert {tuple(m ^ m[0]) for m in found.members} == {tuple(m ^ m[0]) for m in lines}


def test_the_fit_on_a_growing_set_of_cuts_is_the_naive_fit_on_all():
    points = np.random.default_rng(0).random((24, 2))
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    members, target = regions._candidates(distance), regions._core(distance)
    cuts = np.array([regions._core(1.0 * (each[:, None] != each)).ravel() for each in members])
    assert regions._lengths(members) == pytest.approx(np.linalg.norm(cuts, axis=1))
    weights = regions._sparse_fit(members, target)
    assert weights @ cuts == pytest.approx(nnls(cuts.T, target.ravel())[0] @ cuts, abs=1e-5)
    assert find_regions(distance).explained > 0.99


def test_the_clusters_come_first_among_the_regions():
    found = find_regions(clustered_problem(1, 18, spread=0.01).distance.astype(float))
    assert found.clusters >= 3
    clusters = {tuple(m ^ m[0]) for m in np.arange(18) % 3 == np.arange(3)[:, None]}
    assert {tuple(m ^ m[0]) for m in found.members[:3]} == clusters
    assert len(found.members) > 16


def test_regions_are_found_in_either_matrix_and_not_in_noise():
    problem = layout_problem(4, 4)
    swapped, noise = qap.Problem(problem.distance, problem.flow), random_problem(0, 16, ())
    prepared = [named("dnn").prepare(normalise(p).root) for p in (problem, swapped, noise)]
    assert [len(p.model.members) for p in prepared] == [7, 7, 0]
    assert [p.narrowed() and p.narrowed().width for p in prepared] == [6, 6, None]


@pytest.mark.parametrize(
    ("name", "least"),
    [("nug12", 570), ("nug20", 2526), ("nug30", 5990)],
)
def test_root_bounds_pass_those_without_cuts(qaplib, name, least):
    bound = qap.lower_bound(qap.load(qaplib / f"{name}.dat"), "dnn")
    assert least <= bound <= reference.best_known(name)


def test_a_child_gains_from_its_parents_state():
    root = normalise(layout_problem(3, 5)).root
    prepared, child = named("dnn").prepare(root), fix_pairs(root, [0], [5])
    hint = pickle.loads(pickle.dumps(prepared.bound(root, np.inf).hint))
    cutoff = (prepared.bound(child, np.inf).value + 2 * hint.value) / 3
    cold, warm = (prepared.bound(replace(child, hint=h), cutoff) for h in (None, hint))
    assert min(cold.value, warm.value) >= cutoff
    setup = prepared.tuning.costs.node_work(child.size, prepared.width, steps=0)
    assert 1.5 * (warm.work - setup) < cold.work - setup


@pytest.mark.parametrize("size", [5, 6, 7])
def test_a_large_common_part_takes_no_more_nodes(size):
    flow, distance = np.random.default_rng(size).integers(0, 2, (2, size, size))
    problems = [qap.Problem(flow, distance), qap.Problem(flow + 100_000, distance + 1000)]
    results = [qap.solve(problem, "dnn", heuristic=False, threads=1) for problem in problems]
    assert [result.objective for result in results] == [optimum(problem) for problem in problems]
    assert results[1].nodes <= 2 * results[0].nodes + size


def test_its_rounding_reaches_the_local_search(monkeypatch):
    problem = random_problem(0, 7, ("linear", "asymmetric_flow", "asymmetric_distance"))
    root = normalise(problem).root
    assert root.cost(named("dnn").prepare(root).bound(root, np.inf).suggestion) == optimum(problem)

    starts = []
    monkeypatch.setattr(
        "bnb_qap.search.heuristic.population.Population.run",
        lambda self, work, signals, start=None: (starts.append(start) or start, work),
    )
    qap.solve(layout_problem(3, 3), "dnn", threads=1, best_first=True)
    assert any(start is not None for start in starts)


def test_a_child_starts_from_all_that_its_parent_proved():
    root = normalise(layout_problem(3, 5)).root
    model = named("dnn").prepare(root).model
    parent = Solver(relaxation := Relaxation(model, root), relaxation.deviation(), None)
    for _ in range(100):
        parent.take_round()
    state, half = parent.state(parent.certify().value), root.allowed.copy()
    half[3, :7] = False
    children = [fix_pairs(root, [row], [7]) for row in range(0, 15, 3)]
    for child in [*children, replace(root, allowed=half)]:
        solver = Solver(Relaxation(model, child), 1e-3 * relaxation.deviation(), state)
        assert solver.certify().value > state.value - 0.02 * relaxation.deviation()


def test_the_passes_over_the_blocks_match_numpy():
    root = normalise(random_problem(0, 18, ["forbidden"])).root
    relaxation = Relaxation(any_model(root, np.random.default_rng(0)), root)
    (solver := Solver(relaxation, relaxation.deviation(), None)).take_round()
    first, second = np.triu_indices(18)
    iterate, between = solver.state(0).iterate[..., :18].copy(), np.zeros((18,) * 4)
    between[first, second] = np.maximum(-iterate, 0) * (first != second)[:, None, None]
    between = (between + between.transpose(1, 0, 3, 2)) * (1 - np.eye(18))
    pressure = np.einsum("ikjl,kl->ij", between, solver.marginals)
    assert solver.pressure == pytest.approx(pressure, rel=1e-4)

    is_y = root.allowed[first, :, None] & root.allowed[second, None, :] & (iterate > 0)
    is_y &= np.eye(18, dtype=bool) == (first == second)[:, None, None]
    solver.scale_penalty(2)
    assert np.array_equal(solver.state(0).iterate[..., :18], np.where(is_y, iterate, iterate / 2))


def test_glb_stands_in_where_the_matrix_would_be_too_large():
    problem = random_problem(0, 7, ())
    result = qap.solve(problem, Dnn(costs=cost_model.CostModel(largest=5)), heuristic=False)
    assert result.objective == optimum(problem)
    assert 0 < result.fallbacks < result.nodes


def in_the_half_of(node, split, permutation):
    allowed = node.allowed.copy()
    if split.by_column:
        allowed[:, split.line] &= split.inside == split.inside[np.argsort(permutation)[split.line]]
    else:
        allowed[split.line] &= split.inside == split.inside[permutation[split.line]]
    return replace(node, allowed=allowed)


@pytest.mark.parametrize(
    ("name", "narrow"),
    [
        *itertools.product(["nug30", "tai30b", "kra30a"], [True, False]),
        pytest.param("sko64", False, marks=pytest.mark.slow),
        pytest.param("tai50b", False, marks=pytest.mark.slow),
    ],
)
def test_no_node_on_the_way_to_a_known_optimum_is_bounded_past_it(qaplib, name, narrow):
    problem, best = qap.load(qaplib / f"{name}.dat"), reference.best_known(name)
    normalised, known = (
        normalise(problem),
        read_sln(qaplib / f"{name}.sln", model_of(problem)).assignment,
    )
    node, rng = normalised.root, np.random.default_rng(0)
    prepared = named("dnn").prepare(node)
    prepared = prepared.narrowed() if narrow else prepared
    assert node.cost(known) == best
    while node.size > 1:
        # The cutoff is just out of reach, so that each node is bounded as closely as any could be.
        bound = prepared.bound(node, best + 1.0)
        own = np.searchsorted(node.locations, known[node.facilities])
        claimed = bound.value + bound.reduced_costs[np.arange(node.size), own].sum()
        assert claimed <= best + normalised.precision.margin
        row = rng.integers(node.size)
        node = (
            in_the_half_of(node, bound.split, own)
            if getattr(bound, "split", None)
            else fix_pairs(node, [row], [own[row]])
        )
        node = replace(node, hint=bound.hint)
    assert bound.value > best * (1 - 1e-4)
