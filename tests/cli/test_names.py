import csv
import json

import pytest

NAMES = ["=1+1", "[red]x[/]", "$a^{$", "\x1b[2Jb", "c=d,e"]


@pytest.fixture
def files(tmp_path):
    with (tmp_path / "f.csv").open("w", newline="") as file:
        csv.writer(file).writerows(
            [("from", "to", "n"), *zip(NAMES, NAMES[1:], [1, 2, 3, 4], strict=False)]
        )
    (tmp_path / "d.csv").write_text("name,x,y\n" + "".join(f"@{k},{k},0\n" for k in range(6)))
    return [
        "solve",
        "--flow",
        tmp_path / "f.csv",
        "--distance",
        tmp_path / "d.csv",
        "--metric",
        "manhattan",
    ]


def test_names_stay_text_everywhere(command, files, tmp_path):
    done = command(*files, "--output", tmp_path / "a.csv", "--plot", tmp_path / "a.svg")
    assert "[red]x[/]" in done.out
    assert "\x1b" not in done.out
    rows = list(csv.reader((tmp_path / "a.csv").read_text().splitlines()))
    assert (rows[0], rows[1][0], rows[1][1][:2]) == (["facility", "location"], "'=1+1", "'@")
    assert "$a^{$" in (tmp_path / "a.svg").read_text()
    command(*files, "--output", tmp_path / "a.json")
    assert list(json.loads((tmp_path / "a.json").read_text())["mapping"]) == NAMES
    assert not list(tmp_path.glob(".*"))


def test_constraint_flags(command, files):
    flags = ["--fixed", "c=d,e=@0", "--allowed", "=1+1=@1,@2", "--forbidden", "=1+1=@2"]
    mapping = command(*files, *flags, "--json").json["mapping"]
    assert (mapping["c=d,e"], mapping["=1+1"]) == ("@0", "@1")
    assert command(*files, "--json").json["objective"] == 10
    assert command(*files, "--maximize", "--json").json["objective"] > 30
    assert command("solve", "tai12a", "--fixed", "0=11", "--json").json["assignment"][0] == 11


@pytest.mark.parametrize(
    "flags", [["--fixed", "nobody=@0"], ["--fixed", "@0"], ["--output", "a.doc"], ["tai12a"]]
)
def test_bad_flags(command, files, flags):
    done = command(*files, *flags)
    assert (done.status, done.err.count("\n")) == (2, 1)
