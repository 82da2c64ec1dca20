import itertools
from dataclasses import replace

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.bounders import named
from bnb_qap.bounders.dnn import bounder, inheritance
from bnb_qap.bounders.dnn.cuts import CutSum, add_up, digits_of
from bnb_qap.bounders.dnn.relaxation import Relaxation
from bnb_qap.bounders.dnn.solver import Solver
from bnb_qap.bounders.dnn.space import BY_FACILITY, BY_LOCATION
from bnb_qap.bounders.linear import is_feasible
from bnb_qap.presolve.matrices import fix_pairs
from tests.bounders.test_cuts import random_cuts
from tests.bounders.test_dnn import nodes_with_models, one_blas_thread  # noqa: F401
from tests.naive import assert_proof
from tests.problems import layout_problem, normalise


def state_after(rounds, relaxation):
    solver = Solver(relaxation, relaxation.deviation(), None)
    for _ in range(rounds):
        solver.take_round()
    return solver.state(solver.certify().value)


def test_it_is_valid_for_any_parent_and_pair():
    checked = 0
    for node, model, margin, rng in nodes_with_models():
        parent = state_after(rng.integers(6), Relaxation(model, node))
        for pair in rng.permutation(np.argwhere(node.allowed))[:3]:
            child = fix_pairs(node, pair[:1], pair[1:])
            if child.size > 1 and is_feasible(child):
                relaxation = Relaxation(model, child)
                cutoff = parent.value + rng.choice([0.1, 1]) * relaxation.deviation()
                bound, certifier = inheritance.inherited_bound(relaxation, parent, cutoff)
                assert_proof(child, bound, margin)
                assert_proof(child, certifier.sharpen(bound, bound.value + 1), margin)
                checked += 1
    assert checked > 50


def test_a_parent_may_have_more_squares_than_the_child_has_dimensions():
    root = normalise(layout_problem(2, 3)).root
    model, child = named("dnn").prepare(root).model, fix_pairs(root, [1], [2])
    parent = state_after(2, Relaxation(model, root))
    parent = replace(parent, factor=np.eye(parent.factor.shape[1], dtype=np.float32) / 10)
    assert_proof(child, inheritance.inherited_bound(Relaxation(model, child), parent, 0)[0], 1e-6)


def between_pairs(factor, cuts, duals, basis, z):
    """What multipliers add to the cost between (i, j) and (k, l), written out."""
    m = len(basis)
    forms = factor[:, :-1].reshape(len(factor), m, -1) @ basis.T
    add_up(cuts, sums := CutSum.make(np.zeros(len(z)), m))
    paid = duals[:, :, BY_FACILITY, :m, None] + duals[:, :, BY_LOCATION, None, :m]
    of_cuts = np.einsum("isk,sj,sl->ijkl", sums.by_region[..., :m], z, z)
    return of_cuts + paid + paid.transpose(2, 3, 0, 1) - np.einsum("rij,rkl->ijkl", forms, forms)


@pytest.mark.parametrize(("shape", "row", "column"), [((2, 3), 0, 5), ((3, 6), 17, 3)])
def test_a_cost_between_pairs_rises_by_the_slack_of_the_dropped_cuts(shape, row, column):
    root = normalise(layout_problem(*shape)).root
    above = Relaxation(named("dnn").prepare(root).model.up_to(3), root)
    cuts = random_cuts(root.size, len(above.z), np.random.default_rng(0), 1)
    parent = state_after(2, above)
    parent = replace(parent, cuts=cuts._replace(multipliers=np.abs(cuts.multipliers)))
    child = Relaxation(named("dnn").prepare(root).model, fix_pairs(root, [row], [column]))
    found = inheritance._multipliers(child, parent, row, column)
    rows, columns = (np.delete(np.arange(root.size), gone) for gone in (row, column))
    before = between_pairs(parent.factor, parent.cuts, parent.duals, above.basis, above.z)
    after = between_pairs(*found[1:4], above.basis[columns], above.z[:, columns])
    shares = np.maximum(-parent.blocks_of(row)[:, column], 0)[np.ix_(rows, columns)]
    rise = np.add.outer(shares, shares) / (child.size - 1)
    for *corners, region, kind, multiplier in zip(
        *digits_of(parent.cuts.keys), parent.cuts.multipliers, strict=True
    ):
        if row not in corners:
            continue
        a, b = (corner for corner in corners if corner != row)
        inside = above.members[region]
        for (j, of_a), (t, of_b) in itertools.product(enumerate(inside[columns]), repeat=2):
            sides = [{row: inside[column], a: of_a, b: of_b}[corner] for corner in corners]
            if len({side != (place == kind) for place, side in enumerate(sides)}) == 1:
                rise[a - (a > row), j, b - (b > row), t] += multiplier / 2
                rise[b - (b > row), t, a - (a > row), j] += multiplier / 2
    i, _, k, _ = np.indices(rise.shape)
    wanted = before[np.ix_(rows, columns, rows, columns)] + rise
    assert after[i != k] == pytest.approx(wanted[i != k], abs=1e-3)


@pytest.mark.parametrize("writes", [False, True])
def test_it_prunes_children_on_a_grid_and_the_optimum_stands(monkeypatch, tmp_path, writes):
    pruned, problem = [], layout_problem(4, 4, 3)

    def noted(relaxation, parent, cutoff):
        bound, certifier = inheritance.inherited_bound(relaxation, parent, cutoff)
        pruned.append(bound.value >= cutoff)
        return bound, certifier

    monkeypatch.setattr(bounder, "inherited_bound", noted)
    proof = tmp_path / "proof" if writes else None
    result = qap.solve(problem, "dnn", heuristic=False, threads=1, proof=proof)
    assert (result.status, result.objective) == ("optimal", qap.solve(problem, "qpb").objective)
    assert sum(pruned) >= 3
    assert not writes or qap.verify(problem, proof).optimal
