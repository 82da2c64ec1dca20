"""Capacities, rules and runners-up on the command line."""

import csv

import pytest

FLOWS = "from,to,students\nArt,Bio,5\nBio,Chem,3\nChem,Drama,2\nArt,Drama,1\n"
STRAIN = ",Mon,Tue,Wed\nMon,inf,4,1\nTue,4,inf,4\nWed,1,4,inf\n"


@pytest.fixture
def files(tmp_path):
    (tmp_path / "flow.csv").write_text(FLOWS)
    (tmp_path / "strain.csv").write_text(STRAIN)
    return "--flow", tmp_path / "flow.csv", "--distance", tmp_path / "strain.csv"


def test_the_flags_and_a_preset_say_the_same(command, files, tmp_path):
    flags = "--capacity", "mon=1", "--capacity", 2, "--before", "bio,Art", "--solutions", 2
    (tmp_path / "a.toml").write_text(
        'capacity = {Tue = 2, Wed = 2}\nbefore = ["Bio,Art"]\nsolutions = 2\n'
    )
    given = command("solve", *files, *flags, "--json").json
    preset = command("solve", *files, "--config", tmp_path / "a.toml", "--json").json
    assert given["mapping"] == {"Art": "Wed", "Bio": "Mon", "Chem": "Wed", "Drama": "Tue"}
    for result in (given, preset):
        assert [s["objective"] for s in result["solutions"]] == [20, 35]


@pytest.mark.parametrize("suffix", ["csv", "json", "sln"])
def test_an_output_is_checked_against_the_rules(command, files, tmp_path, suffix):
    path, flags = tmp_path / f"best.{suffix}", (*files, "--capacity", 2)
    done = command("solve", *flags, "--solutions", 2, "--output", path)
    assert "runner-up 1" in done.out
    checked = command("check", *flags, path, "--json").json
    assert (checked["objective"], checked["feasible"]) == (11, True)
    broken = command("check", *flags, "--near", "Art,Chem=4", path, "--json")
    assert not broken.json["feasible"]
    assert 'with "Art" and "Chem" at most 4 apart' in broken.err
    if suffix == "csv":
        assert next(csv.reader(path.read_text().splitlines()))[2] == "runner-up 1"


def test_a_layout_across_an_infinite_distance_has_no_cost(command, files, tmp_path):
    (tmp_path / "a.csv").write_text("facility,location\nArt,Mon\nBio,Mon\nChem,Tue\nDrama,Wed\n")
    checked = command("check", *files, "--capacity", 2, tmp_path / "a.csv", "--json").json
    assert (checked["objective"], checked["feasible"]) == (None, False)


def test_the_reason_is_printed(command, files):
    done = command("solve", *files, "--capacity", 2, "--before", "Art,Bio", "--before", "Bio,Art")
    assert "infeasible" in done.out
    assert '"Art", "Bio" have no pair of locations' in done.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "give a capacity"),
        (["--capacity", "-2"], "0 or more"),
        (["--capacity", "Mon"], "N, LOCATION=N or a file"),
        (["--capacity", "Mom=3"], 'did you mean "Mon"'),
        (["--capacity", 2, "--before", "Art"], "two facilities"),
        (["--capacity", 2, "--apart", "Art,Bio"], "A,B=DISTANCE"),
        (["--capacity", 2, "--near", "Art,Bip=2"], 'did you mean "Bio"'),
    ],
)
def test_a_bad_flag_is_one_line(command, files, flags, message):
    done = command("solve", *files, *flags)
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert message in done.err
