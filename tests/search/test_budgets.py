"""No kind of work ignores the limits, or goes on once the gap is closed."""

import tracemalloc

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.search.subsolvers.line import levels_of
from tests.problems import grid, normalise, random_problem
from tests.search.tuned import Tuned, entrants


def in_parts(n, size, density):
    part, rng = np.arange(n) // size, np.random.default_rng(1)
    flow = rng.integers(1, 20, (n, n)) * (part[:, None] == part) * (rng.random((n, n)) < density)
    return flow * (1 - np.eye(n, dtype=int))


@pytest.mark.timeout(120)
def test_parts_with_real_data_end_the_search():
    flow = in_parts(24, 4, 1)
    whole = qap.solve(qap.Problem(flow, grid(8, 8)))
    real = qap.solve(qap.Problem(flow / 10, grid(8, 8)))
    assert (real.status, real.objective) == ("optimal", pytest.approx(whole.objective / 10))


@pytest.mark.timeout(120)
def test_parts_that_are_out_of_reach_do_not_hold_up_a_gap():
    result = qap.solve(qap.Problem(in_parts(40, 20, 0.5), grid(8, 8)), gap=0.3)
    assert (result.status, result.gap <= 0.3) == ("gap_limit", True)


@pytest.mark.timeout(120)
def test_the_dolls_of_a_resumed_search_keep_to_its_limit(tmp_path):
    """Solving all of them would take days."""
    strain = np.array([16, 8, 4, 2, 1, 0])[grid(1, 6)]
    problem = qap.Problem(random_problem(0, 38, ()).flow, strain, capacity=38)
    solve = Tuned(entrants=entrants("glb+dolls", "glb"), worth=1.0)
    first = solve(problem, node_limit=20_000, checkpoint=tmp_path / "run", threads=1)
    second = qap.solve(problem, node_limit=10, checkpoint=tmp_path / "run", threads=1)
    assert first.bounder == second.bounder.removesuffix("+dnn") == "glb+dolls"
    assert second.nodes == first.nodes + 10


def test_the_programme_on_a_line_keeps_to_its_memory():
    problem = qap.Problem(in_parts(62, 62, 0.2), grid(1, 62), rules=[qap.before(0, 1)])
    root = normalise(problem).root
    for memory in (4e6, 1.1e7, 2.1e8):
        tracemalloc.start()
        steps = list(levels_of(root, memory))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert {step.solution for step in steps} == {None}
        assert peak < memory


def test_distinct_rules_take_a_bit_for_each_pair_of_locations():
    rng, n = np.random.default_rng(0), 250
    rules = [qap.apart(i, (i + k) % n, rng.uniform(1, 9)) for i in range(n) for k in (1, 2)]
    problem = qap.Problem(np.zeros((n, n)), 10 * rng.random((n, n)) * (grid(1, n) > 0), rules=rules)
    tracemalloc.start()
    assert qap.solve(problem, node_limit=0, heuristic=False, threads=1).status == "node_limit"
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * len(rules) * n * n


def test_an_initial_assignment_beside_a_checkpoint_of_another_form(tmp_path):
    plain = random_problem(0, 10, ())
    problem, file = (
        qap.Problem(np.pad(plain.flow[:5, :5], (0, 5)), plain.distance),
        tmp_path / "run",
    )
    first = qap.solve(problem, checkpoint=file, node_limit=2)
    result = qap.solve(problem, "qpb", checkpoint=file, initial=first.assignment)
    assert (result.status, result.objective) == ("optimal", qap.solve(problem).objective)


@pytest.mark.parametrize(
    "name", ["node_limit", "time_limit", "memory_limit", "checkpoint_every", "threads", "seed"]
)
def test_a_setting_too_large_for_a_float(name, tmp_path):
    keywords = {name: 10**400, "checkpoint": tmp_path / "run"}
    assert qap.solve(random_problem(0, 6, ()), **keywords).status == "optimal"
