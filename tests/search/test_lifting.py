"""A large tree's bound: a root in turns, with help and across checkpoints, and the nodes below."""

import logging
import math
import threading
from dataclasses import replace

import numpy as np
import pytest

import bnb_qap as qap
from bnb_qap.bounders.dnn import bounder as dnn
from bnb_qap.bounders.dnn import climb
from bnb_qap.bounders.dnn.cost_model import CostModel, MemoryModel
from bnb_qap.bounders.dnn.lifting import Standing, next_width
from bnb_qap.bounders.dnn.rounding import widest_written
from bnb_qap.bounders.dnn.stored import Stored
from bnb_qap.bounders.guided import StoredHint
from bnb_qap.proofs import checker
from bnb_qap.search.state.frontier import Hints
from bnb_qap.system import watch
from bnb_qap.system.blas import single_threaded_blas
from tests import reference
from tests.naive import assert_solves, optimum
from tests.problems import layout_problem, normalise, random_problem


class Hopeless(CostModel):
    """No proof is ever in sight."""

    def tree_work(self, size, width, gap):
        return math.inf


# Small problems are treated as large ones. Branching looks dear, or else cheap.
SHORT = climb.LARGE._replace(most=11)
LIFTED = dnn.Dnn(0.0, large=SHORT, costs=Hopeless(largest_small=4, lifting_steps=10**9))
BRANCHING = replace(
    LIFTED, warm=climb.WARM._replace(most=6), costs=Hopeless(largest_small=4, lifting_steps=1)
)


@pytest.fixture(autouse=True)
def one_blas_thread():
    with single_threaded_blas():
        yield


@pytest.fixture
def turns(monkeypatch):
    """The start, the cone's width and the bound of each turn of a root."""
    seen = []

    def watched(relaxation, start, pace, cutoff, is_root, *rest):
        solver, bound = climb.climb(relaxation, start, pace, cutoff, is_root, *rest)
        seen.extend([(start, relaxation.width, bound.value)] if is_root else [])
        return solver, bound

    monkeypatch.setattr(dnn, "climb", watched)
    return seen


def test_a_tree_after_turns_agrees_with_enumeration(turns):
    problems = [layout_problem(3, 3, seed) for seed in range(3)]
    problems += [random_problem(seed, 8) for seed in range(8)]
    for problem in problems:
        assert_solves(problem, qap.solve(problem, LIFTED, heuristic=False))
    assert sum(start is not None for start, *_ in turns) > 3


@pytest.fixture
def lifts(monkeypatch):
    """Each node below a root that was left for later, with its bound."""
    seen, bound_of = [], dnn.PreparedDnn.bound

    def watched(self, node, cutoff):
        bound = bound_of(self, node, cutoff)
        if self.aim <= bound.value < cutoff and getattr(bound, "again", False):
            seen.append((node, bound))
        return bound

    monkeypatch.setattr(dnn.PreparedDnn, "bound", watched)
    return seen


def test_nodes_that_are_left_for_later_lose_no_solution(lifts):
    for seed in range(6):
        problem = random_problem(seed, 9, [])
        result = qap.solve(problem, BRANCHING, heuristic=False, threads=1, initial=range(9))
        assert_solves(problem, result)
    assert len(lifts) > 10
    for node, bound in lifts:
        assert bound.hint is node.hint
        alone = qap.Problem(node.flow, node.distance, np.where(node.allowed, node.linear, np.inf))
        assert bound.value <= node.constant + optimum(alone)


@pytest.mark.usefixtures("prompt_callbacks")
def test_a_node_that_is_left_for_later_is_in_a_proof_with_its_last_bound(lifts, tmp_path):
    problem, bounds = random_problem(1, 11, []), set()
    for nodes in range(8, 80, 8):
        options = {"threads": 1, "proof": tmp_path / "proof"}
        result = qap.solve(problem, BRANCHING, callback=lambda p, n=nodes: p.nodes >= n, **options)
        assert qap.verify(problem, options["proof"]).bound == result.bound
        bounds.add(result.bound)
    assert min(len(lifts), len(bounds)) > 3


@pytest.mark.usefixtures("prompt_callbacks")
def test_a_proof_loses_nothing_of_a_cone_that_its_format_limits(monkeypatch, tmp_path):
    problem, options = layout_problem(4, 4), {"proof": tmp_path / "proof", "threads": 1}
    monkeypatch.setattr(checker, "MOST_COEFFICIENTS", (10 * 16 + 1) * 16**2)
    widths, losses, write = [], [], dnn.written_bound

    def watched(relaxation, found, value, *rest):
        bound, step = write(relaxation, found, value, *rest)
        widths.append(relaxation.width)
        losses.append(value - bound.value)
        return bound, step

    monkeypatch.setattr(dnn, "written_bound", watched)
    result = qap.solve(problem, LIFTED, callback=lambda progress: progress.nodes >= 6, **options)
    assert widths[0] < max(widths) == 10
    assert max(losses) < 1
    assert qap.verify(problem, options["proof"]).bound == result.bound


@pytest.mark.parametrize("width", [1, 3])
def test_a_cone_that_a_proof_limits_agrees_with_enumeration(monkeypatch, tmp_path, width):
    monkeypatch.setattr(checker, "MOST_COEFFICIENTS", (width * 8 + 1) * 8**2)
    widths = set()

    def watched(relaxation, *rest):
        widths.add(relaxation.width)
        return climb.climb(relaxation, *rest)

    monkeypatch.setattr(dnn, "climb", watched)
    for number, problem in enumerate([layout_problem(2, 4), random_problem(0, 8, ["linear"])]):
        proof = tmp_path / f"proof{number}"
        assert_solves(problem, qap.solve(problem, LIFTED, heuristic=False, proof=proof))
        assert qap.verify(problem, proof).bound == optimum(problem)
    assert max(widths) == width


@pytest.mark.parametrize(("size", "width"), [(2, 1), (30, 29), (100, 99), (150, 39)])
def test_the_widest_cone_that_a_proof_holds(size, width):
    assert widest_written(size) == width


def test_no_node_is_left_for_later_with_a_proof_in_sight(lifts):
    in_sight = replace(BRANCHING, costs=CostModel(largest_small=4))
    assert qap.solve(random_problem(0, 8), in_sight, heuristic=False).nodes > 5
    assert not lifts


def test_the_bound_alone_widens_to_that_of_the_full_cone(turns):
    problem = layout_problem(3, 4)
    lifted = qap.lower_bound(problem, LIFTED)
    widths = [width for _, width, _ in turns]
    assert (widths[0], widths[-1]) == (5, 11)
    assert widths == sorted(widths)
    assert lifted == pytest.approx(qap.lower_bound(problem, "dnn"), abs=1)


@pytest.mark.parametrize("cause", ["a node limit", "a small root", "a dropped state"])
def test_what_keeps_the_root_from_turns(turns, monkeypatch, cause):
    problem, bounder, options = layout_problem(3, 3), LIFTED, {"heuristic": False, "threads": 1}
    if cause == "a node limit":
        options["node_limit"] = 10**6
    elif cause == "a small root":
        bounder = replace(LIFTED, cold=LIFTED.large, costs=Hopeless())
    else:
        monkeypatch.setattr(Hints, "hold", lambda self, node, room: node._replace(hint=None))
    assert_solves(problem, qap.solve(problem, bounder, **options))
    assert turns
    # A unit may take a turn before its state meets the frontier.
    assert sum(start is not None for start, *_ in turns) <= 2 * (cause == "a dropped state")


@pytest.mark.usefixtures("prompt_callbacks")
def test_a_root_goes_on_from_its_checkpoint(turns, tmp_path):
    problem, options = layout_problem(4, 4), {"checkpoint": tmp_path / "run", "threads": 1}
    first = qap.solve(problem, LIFTED, callback=lambda progress: progress.nodes >= 3, **options)
    (_, width, value), before = turns[first.nodes - 1], len(turns)
    qap.solve(problem, LIFTED, callback=lambda progress: progress.nodes > first.nodes, **options)
    start, later_width, later_value = turns[before]
    assert isinstance(start, Stored)
    assert len(start.cuts.keys)
    assert later_width >= width > 6
    assert later_value > value - 2 > turns[0][2] + 10


def first_turn(problem):
    root, listener = normalise(problem).root, watch.Watch()
    prepared = LIFTED.prepare(root)
    listener.allow(math.inf)
    with watch.attached(listener):
        return prepared, prepared.bound(root, math.inf)


DAMAGE = {
    "keys": [lambda x: x + (1 << 50), lambda x: -x, lambda x: x[::-1], lambda x: x | 7 << 18],
    "multipliers": [lambda x: x[1:], lambda x: x * np.nan],
    "factor": [lambda x: x[:, 1:], lambda x: np.tile(x, (99, 1))],
    "basis": [lambda x: x[1:], lambda x: x[:, :0]],
    "face": [lambda x: x[1:]],
    "numbers": [lambda x: x[:3], lambda x: -x, lambda x: x * np.inf],
}


def test_stored_multipliers_that_do_not_suit_the_root_are_not_used():
    prepared, bound = first_turn(layout_problem(3, 3))
    arrays, members = bound.hint.stored().arrays, prepared.model.members
    assert len(Stored.of(StoredHint(arrays), members, 8).cuts.keys) > 1
    assert not len(Stored.of(StoredHint(arrays), members[::-1], 8).cuts.keys)
    assert Stored.of(StoredHint({}), members, 8) is None
    for name, changes in DAMAGE.items():
        for change in changes:
            hint = StoredHint(arrays | {name: change(arrays[name])})
            assert Stored.of(hint, members, 8) is None, name


def test_helpers_leave_the_bound_as_it_is():
    prepared, alone = first_turn(layout_problem(3, 6))
    listener, helped = watch.Watch(), []
    listener.allow(math.inf)
    listener.team.size, share = 3, listener.team.share
    listener.team.share = lambda pieces: share(
        lambda piece=piece: (helped.append(threading.get_ident()), piece()) for piece in pieces
    )
    with watch.attached(listener), listener.team.wanted():
        helper = threading.Thread(target=listener.team.help, args=(600,))
        helper.start()
        together = prepared.bound(prepared.root, math.inf)
    helper.join()
    assert len(set(helped)) == 2
    assert together.value == pytest.approx(alone.value, rel=1e-4)


GRID = Standing(size=64, width=12, full=63, gap=3.0, gain=0.02, children=64)
HOUR = 3.6e12


@pytest.mark.parametrize(
    ("root", "memory", "work_left", "expected"),
    [
        (GRID, 4e9, HOUR, 18),
        (GRID._replace(gain=0.5), 4e9, HOUR, 12),
        (GRID, 4e9, 4e9, 12),
        (GRID, 2.4e8, HOUR / 100, 12),
        (GRID._replace(gain=0.0), 2.4e8, HOUR, None),
        (GRID._replace(gap=0.3), 4e9, HOUR, None),
        (GRID._replace(width=27, gap=2.0, children=2), 4e9, HOUR, 41),
        (GRID._replace(width=27, gap=2.0, children=2), 4e9, HOUR / 20, None),
        (GRID._replace(width=18, gain=0.0), 4e9, HOUR / 5, None),
        (GRID._replace(width=18, gain=0.0, clusters=5), 4e9, HOUR / 5, 27),
        (GRID._replace(width=63, gain=0.0, children=0), 4e9, math.inf, None),
    ],
)
def test_the_choice_follows_the_gain_the_memory_and_the_time(root, memory, work_left, expected):
    assert next_width(root, MemoryModel(CostModel(), memory), work_left) == expected


def test_it_says_what_memory_it_would_need(caplog):
    caplog.set_level(logging.INFO, "bnb_qap")
    root = normalise(layout_problem(10, 10)).root
    prepared = dnn.Dnn().prepare(root)
    assert prepared.within(1e9).root_work() == math.inf
    assert "the root of dnn would need a memory limit of 1.3GB" in caplog.text
    assert prepared.within(1e9).bound(root, math.inf).fallback
    assert prepared.within(1.3e9).root_work() < math.inf


def test_under_a_time_limit_auto_bounds_by_a_whole_search():
    problem = layout_problem(3, 3)
    best, limits = qap.solve(problem).objective, {"time_limit": 600, "memory_limit": "2GB"}
    assert qap.lower_bound(problem, **limits) == best > qap.lower_bound(problem)
    assert qap.lower_bound(problem, time_limit=600) == qap.lower_bound(problem)
    assert qap.lower_bound(problem, "sdrms-sum", **limits) == qap.lower_bound(problem)
    assert (
        qap.lower_bound(problem, "auto") < qap.lower_bound(problem, "auto", time_limit=600) == best
    )


def test_the_command_line_does_so_when_it_is_given_time_and_memory(command):
    limits = "--time-limit", 600, "--memory-limit", "2GB", "--json"
    found = command("bound", "tai12a", *limits).json
    assert (found["bound"], found["status"]) == (224416, "finished")
    usual = command("bound", "tai12a", "--time-limit", 600, "--json").json["bound"]
    assert command("bound", "tai12a", "--bounder", "sdrms-sum", *limits).json["bound"] == usual
    assert usual < 224416
    assert "memory_limit" in command("bound", "tai12a", "--memory-limit", "much").err


def test_the_estimate_of_a_large_tree_is_a_guess_from_the_root(qaplib):
    found = qap.estimate(qap.load(qaplib / "sko42.dat"))
    assert found.bounder.endswith("dnn")
    assert 100 < found.nodes_low < found.nodes / 10


def test_a_large_root_passes_the_published_bound(qaplib):
    problem = qap.load(qaplib / "sko56.dat")
    result = qap.solve(problem, callback=lambda progress: progress.bound > 33449)
    assert result.bounder.endswith("dnn")
    assert 33449 < result.bound < reference.best_known("sko56")
