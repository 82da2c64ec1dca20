"""What was read is said, and a layout can be costed and revised."""

import bz2
import gzip
import json
import lzma

import pytest

from tests.inputs.plant import PLANT, saved, workbook

TABLES = ["--flow", PLANT / "flow.csv", "--distance", PLANT / "rooms.csv", "--metric", "manhattan"]
PLAN = [line.split(",") for line in (PLANT / "plan.csv").read_text().split()[1:]]
FIVE = PLANT / "five.dat"


def text_of(rows, separator=","):
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.mark.parametrize("name", ["solve", "bound", "estimate"])
def test_the_summary_says_what_was_read(command, name):
    files = ["--flow", PLANT / "pivot-all.csv", "--distance", PLANT / "rooms-with-sizes.csv"]
    flags = ["--metric", "manhattan", "--fixed", "Oven=R1", "--bounder", "glb", "--time-limit", 0.1]
    done = command(name, *files, *flags, "--json")
    assert done.json["warnings"] == []
    assert done.err.splitlines()[:9] == [
        'facilities  5: "Cooler", "Intake", "Mixer", "Oven", "Packer"',
        'locations   6: "R1", "R2", "R3", "R4", "R5", "R6"',
        "flow        pivot-all.csv: a matrix with names",
        'distance    rooms-with-sizes.csv: points on the axes "x", "y", by the manhattan metric',
        "linear      none",
        'for example the flow from "Cooler" to "Intake" is 1; the distance from "R1" to "R2" is 7',
        "constraints 1 fixed pair",
        'left out    pivot-all.csv: the totals "All"',
        'left out    rooms-with-sizes.csv: the columns "x size", "y size"',
    ]


def test_the_summary_names_a_third_matrix_and_each_warning_comes_once(command, tmp_path):
    done = command("solve", PLANT / "two-objectives-size.dat", "--output", tmp_path / "a.json")
    assert "linear      two-objectives-size.dat: the third matrix\n" in done.err
    (doubt,) = json.loads((tmp_path / "a.json").read_text())["warnings"]
    assert done.err.count(f"warning: {doubt}\n") == 1


def test_only_a_flag_that_cannot_repeat_gets_a_warning(command):
    flags = ["--forbid", "0=1", "--forbid", "0=2", "--maximize", "--minimize", "--json"]
    (doubt,) = command("solve", FIVE, *flags).json["warnings"]
    assert doubt.startswith("--maximize or --minimize is given 2 times")


@pytest.mark.parametrize("suffix", [".sln", ".json", ".csv"])
@pytest.mark.parametrize("kind", ["named", "plain", "numbered", "awkward"])
def test_every_output_can_be_checked_and_started_from(command, tmp_path, kind, suffix):
    names = {"numbered": ["3", "1", "2"], "awkward": ["=1+1", "a;b;c", "'Säge"]}.get(kind)
    problem = TABLES if kind == "named" else [FIVE]
    if names:
        (tmp_path / "f").write_text(
            f"from,to,n\n{names[0]},{names[1]},2.5\n{names[1]},{names[2]},1", "utf-8"
        )
        (tmp_path / "d").write_text("id,x\n2,0\n-1,4\n0,5\n1,9")
        problem = ["--flow", tmp_path / "f", "--distance", tmp_path / "d", "--metric", "manhattan"]
        problem += ["--separator", ","]
    path = tmp_path / f"plan{suffix}"
    solved = command("solve", *problem, "--output", path, "--json").json
    checked = command("check", *problem, path, "--json").json
    assert all(checked[key] == solved[key] for key in ("objective", "assignment", "mapping"))
    assert (checked["notes"], checked["warnings"]) == ([], [])
    again = command("solve", *problem, "--initial", path, "--json").json
    assert (again["initial_objective"], again["saving"]) == (solved["objective"], 0)


@pytest.mark.parametrize(
    "text",
    [
        text_of(PLAN[::-1]),
        text_of([["Abteilung", "Raum"], *PLAN], ";"),
        text_of([["Plan B"], ["room", "note", "unit"], *([b, "ok", a.upper()] for a, b in PLAN)]),
        text_of([*PLAN, ["", "R6"]], "\t"),
        json.dumps(dict(PLAN)),
        json.dumps({"mapping": dict(PLAN[::-1]), "assignment": [2, 1, 0, 3, 4]}),
        json.dumps({"mapping": dict(enumerate([4, 3, 0, 1, 2])), "assignment": [4, 3, 0, 1, 2]}),
        "(5,4,1,2,3)",
        "[4, 3, 0, 1, 2]",
        "5 1171\n[5 4\n 1 2 3]",
    ],
)
def test_forms_of_one_layout(command, tmp_path, text):
    (tmp_path / "plan").write_text(text)
    assert command("check", *TABLES, tmp_path / "plan", "--json").json["objective"] == 1171


def test_a_layout_in_a_workbook(command, tmp_path):
    path = saved(tmp_path, workbook(Plan=[["facility", "location"], *PLAN]))
    assert command("check", *TABLES, path, "--json").json["objective"] == 1171


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (text_of(PLAN[:4]), 'no location for "Packer"'),
        (text_of([*PLAN[:4], ["Packer", "R1"]]), 'row 5, has location "R1" a second time'),
        (text_of([*PLAN, ["Oven", "R6"]]), 'facility "Oven" a second time'),
        (text_of([*PLAN[:4], ["Paker", "R3"]]), 'Did you mean "Packer"'),
        (text_of([*PLAN[:4], ["Packer", "2"]]), 'location "2"'),
        (text_of([[*pair, "R" + str(k + 1)] for k, pair in enumerate(PLAN)]), "head the right one"),
        ('{"mapping": null, "assignment": null}', "holds no assignment"),
        ('{"mapping": ', "not valid JSON"),
        ("5\n(1 2)(3 4 5)", "cycles"),
        ("", "empty"),
    ],
)
def test_bad_layouts(command, tmp_path, text, message):
    (tmp_path / "plan").write_text(text)
    done = command("check", *TABLES, tmp_path / "plan")
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert message in done.err


def test_check_takes_the_constraints_and_presets_of_solve(command, tmp_path):
    (tmp_path / "a.toml").write_text('time_limit = 3\nmetric = "manhattan"\nfixed = ["Oven=R6"]')
    flags = [*TABLES[:4], "--config", tmp_path / "a.toml"]
    found = command("check", PLANT / "plan.csv", *flags, "--json").json
    assert (found["objective"], found["feasible"]) == (1171, False)
    assert 'facility "Oven" at location "R1"' in found["warnings"][0]


@pytest.mark.parametrize("arguments", [[FIVE], [*TABLES, FIVE, FIVE], [FIVE] * 3])
def test_check_needs_one_problem_and_one_layout(command, arguments):
    assert "one SOLUTION" in command("check", *arguments).err


def test_the_saving(command):
    start = ["--initial", PLANT / "today.sln"]
    assert "initial     1525\nsaving      354  (23.2%)\n" in command("solve", *TABLES, *start).out
    found = command("solve", *TABLES, *start, "--maximize", "--json").json
    assert found["saving"] == found["objective"] - 1525 > 0


def test_a_layout_of_an_earlier_problem_is_a_start(command, tmp_path):
    (tmp_path / "old.csv").write_text(text_of([*PLAN[:4], ["Boxer", "R3"]]))
    found = command("solve", *TABLES, "--initial", tmp_path / "old.csv", "--json").json
    assert (found["objective"], found["saving"]) == (1171, None)
    assert ['"Boxer"' in found["warnings"][0], '"Packer"' in found["warnings"][1]] == [True, True]


@pytest.mark.parametrize("text", ["A", "A=x", "A=1,a=2", "=1"])
def test_bad_ratings(command, text):
    done = command("solve", *TABLES, "--ratings", text)
    assert (done.status, "--ratings" in done.err) == (2, True)


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compressed_files(command, tmp_path, module):
    packed = module.compress((PLANT / "flow.csv").read_bytes())
    bomb = module.compress(b"0" * (17 << 20)) if module is gzip else packed[:-20]
    flags = ["solve", "--flow", tmp_path / "f", *TABLES[2:]]
    (tmp_path / "f").write_bytes(packed)
    assert command(*flags, "--json").json["objective"] == 1171
    (tmp_path / "f").write_bytes(bomb)
    assert ("16 MiB" if module is gzip else "cut short") in command(*flags).err
