import csv
import json
import shutil
import signal
import threading

import pytest

import bnb_qap as qap
from bnb_qap.bounders.glb.bounder import textbook_bound
from tests.conftest import ROOT
from tests.naive import optimum
from tests.problems import layout_problem, random_problem

WORKSHOP = ROOT / "instances" / "workshop6.dat"


class Textbook:
    def prepare(self, root):
        return self

    def bound(self, node, cutoff):
        return textbook_bound(node)


class Interrupting(Textbook):
    def prepare(self, root):
        raise KeyboardInterrupt


def test_every_output_holds_every_row(command, tmp_path):
    awkward = shutil.copy(WORKSHOP, tmp_path / "=1+$x_{|.dat")
    flags = ["--csv", "--json-file", "--markdown", "--plot"]
    paths = [tmp_path / name for name in ("a.csv", "a.json", "a.md", "a.png")]
    saving = [word for pair in zip(flags, paths, strict=True) for word in pair]
    bounders = f"glb,{__name__}:Textbook"
    done = command(
        "compare", awkward, "tai12a", "--bounders", bounders, "--node-limit", 200, *saving
    )
    rows = json.loads(paths[1].read_text())
    assert [row["status"] for row in rows] == ["optimal"] * 2 + ["node_limit"] * 2
    assert [row["bounder"] for row in rows] == ["glb", "Textbook"] * 2
    assert all(sum(row["nodes_per_depth"]) == row["nodes"] for row in rows)
    table = list(csv.DictReader(paths[0].read_text().splitlines()))
    assert [int(line["nodes"]) for line in table] == [row["nodes"] for row in rows]
    assert table[0]["instance"] == "'=1+$x_{|"
    assert r"=1+\$x\_{\|" in paths[2].read_text()
    assert done.out.count(">200") == done.out.count("about") == 2
    assert [bool(line["estimated_nodes"]) for line in table] == [False, False, True, True]
    assert paths[3].read_bytes().startswith(b"\x89PNG")


def test_an_interrupt_loses_no_finished_row(command, tmp_path):
    bounders = f"glb,{__name__}:Interrupting,qpb"
    done = command(
        "compare", WORKSHOP, "--bounders", bounders, "--csv", tmp_path / "a.csv", "--json"
    )
    assert (done.status, len(done.json)) == (130, 1)
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 2


@pytest.mark.parametrize(
    "flags",
    [
        ["--bounders", "no.such:Thing"],
        ["--bounders", "os:getcwd"],
        ["--csv", "no/such/a.csv"],
        ["--plot", "a.txt"],
    ],
)
def test_what_would_fail_later_is_refused_first(command, flags):
    done = command("compare", "tai30a", *flags)
    assert (done.status, done.err.count("\n")) == (2, 1)


def test_the_library_gives_one_row_for_each_pair():
    rows = qap.compare({"a": qap.load(WORKSHOP), "b": WORKSHOP}, ["glb", Textbook()])
    assert [(row.instance, row["bounder"]) for row in rows] == [
        ("a", "glb"),
        ("a", "Textbook"),
        ("b", "glb"),
        ("b", "Textbook"),
    ]


@pytest.mark.parametrize(
    "problem",
    [layout_problem(3, 4), layout_problem(3, 4, facilities=9)]
    + [random_problem(seed, 10) for seed in range(6)],
)
def test_the_dive_counts_the_tree_of_the_best_first_order(problem):
    dived, best = qap.compare(problem, "glb")[0], qap.solve(problem)
    slow = qap.solve(problem, "glb", initial=best.assignment, heuristic=False, best_first=True)
    assert (dived.incumbent, dived.incumbent_cost) == ("optimum", best.objective)
    assert (dived.nodes_per_depth, dived.trial_bounds) == (slow.nodes_per_depth, 0)


def test_best_first_is_an_option_and_stands_in_for_a_missing_proof(monkeypatch):
    monkeypatch.setattr("bnb_qap.comparison.SHORTEST_PROOF", 0.0)
    (asked,) = qap.compare(WORKSHOP, "glb", best_first=True)
    assert (asked.incumbent, asked.objective) == ("heuristic", optimum(qap.load(WORKSHOP)))
    (unproved,) = qap.compare("tai20a", "glb", node_limit=30, estimate=False)
    assert (unproved.incumbent, unproved.nodes, unproved.estimated_nodes) == ("heuristic", 30, None)
    assert unproved.incumbent_cost >= unproved.objective >= 703482


@pytest.mark.parametrize("bounder", ["glb", "sdrms-sum"])
def test_a_tree_that_is_cut_off_is_estimated(bounder):
    (whole,), (cut,) = (qap.compare("tai12a", bounder, node_limit=n) for n in (None, 50))
    assert whole.estimated_nodes is None
    assert (cut.status, cut.nodes) == ("node_limit", 50)
    assert cut.estimated_nodes_low < cut.estimated_nodes < cut.estimated_nodes_high
    assert whole.nodes / 2 < cut.estimated_nodes < 2 * whole.nodes


def test_sharing_the_cores_changes_no_count():
    one, three = (qap.compare(layout_problem(2, 5), threads=threads) for threads in (1, 3))
    assert [(r.bounder, r.nodes_per_depth) for r in one] == [
        (r.bounder, r.nodes_per_depth) for r in three
    ]


def test_ctrl_c_stops_the_runs_that_share_the_cores(monkeypatch, request):
    from bnb_qap.search import counting

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    main, search = threading.main_thread().ident, counting.solve
    both = threading.Barrier(2, lambda: threading.Timer(0.2, interrupt).start())

    def interrupt():
        signal.pthread_kill(main, signal.SIGINT)

    def meet_and_search(*arguments, **keywords):
        both.wait(60)
        return search(*arguments, **keywords)

    monkeypatch.setattr(counting, "solve", meet_and_search)
    rows = qap.compare(["tai15a", "tai12a"], ["sdrms-one", "sdrms-sum", "glb"], threads=2)
    assert [(row.bounder, row.status) for row in rows] == [
        ("sdrms-one", "interrupted"),
        ("sdrms-sum", "interrupted"),
    ]


def test_bound_stops_at_its_limit_with_a_gap(command):
    found = command("bound", "tai100a", "--time-limit", 0.5, "--json").json
    assert found["status"] == "time_limit"
    assert 15824355 <= found["bound"] < 21040996 <= found["objective"]
    assert found["gap"] == pytest.approx(1 - found["bound"] / found["objective"])
