import csv
import json
import shutil

import pytest

import bnb_qap as qap
from bnb_qap.bounders.glb import textbook_bound
from tests.conftest import ROOT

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
    assert done.out.count(">200") == 2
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


def test_bound_stops_at_its_limit_with_a_gap(command):
    found = command("bound", "tai100a", "--time-limit", 0.5, "--json").json
    assert found["status"] == "time_limit"
    assert 15824355 <= found["bound"] < 21044752 <= found["objective"]
    assert found["gap"] == pytest.approx(1 - found["bound"] / found["objective"])
