"""Enrolments, loads, further terms and choices, in the forms that people bring."""

import csv
import itertools
import random
import re
import shlex
import shutil

import openpyxl
import pytest

from tests.conftest import ROOT

FOLDER = ROOT / "tests" / "data" / "tables"
ROWS = list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()))
each_row = pytest.mark.parametrize("row", ROWS, ids=lambda row: row["form"])
EXAMS = {"botany", "drama", "ethics", "geology", "logic", "pottery"}
PLACES = {"mon", "tue", "wed", "thu", "annex", "chapel", "gym", "library", "dock", "loft", "middle"}
PLACES |= {"porch", "yard", "bridge", "compost", "drone", "radio", "telescope"}
MACHINES = {"kiln", "lathe", "press", "sander", "washer"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def assert_right_or_questioned(done, row):
    if done.status:
        assert done.status == 2
        assert "--" in done.err
    elif done.json["objective"] != int(row["objective"]):
        assert any("--" in warning for warning in done.json["warnings"]), done.err


@each_row
def test_the_expected_objective(command, row):
    done = command(*shlex.split(row["arguments"]), "--json")
    if row["or_else"] and done.status:
        assert done.status == 2
        assert "--" in done.err
    else:
        assert done.status == 0, done.err
        assert (done.json["objective"], done.json["warnings"]) == (int(row["objective"]), [])


class Nonsense(dict):
    """A made-up word for each heading. Names of exams, places and machines stay."""

    def __init__(self, seed):
        self.random = random.Random(seed)

    def __missing__(self, heading):
        text = str(heading or "")
        if not re.search("[a-z]", text) or text.lower() in EXAMS | PLACES | MACHINES:
            return heading
        self[heading] = "".join(
            self.random.choice("bfgkvz") + self.random.choice("aeou") for _ in "123"
        )
        return self[heading]


def rewrite(path, change):
    rows = list(csv.reader(path.read_text().splitlines()))
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(change(rows))


def files_of(arguments):
    return set(re.findall(r"[\w-]+\.(?:csv|xlsx)", arguments))


@each_row
@pytest.mark.parametrize("which", ["all", "each"])
def test_nonsense_headings_never_give_another_number_in_silence(command, folder, row, which):
    files = sorted(files_of(row["arguments"]))
    for seed, chosen in enumerate([files] if which == "all" else [[name] for name in files]):
        shutil.copytree(FOLDER, folder, dirs_exist_ok=True)
        words = Nonsense(seed)
        for path in (folder / name for name in chosen):
            if path.suffix == ".csv":
                rewrite(path, lambda rows, words=words: [[words[c] for c in rows[0]], *rows[1:]])
                continue
            book = openpyxl.load_workbook(path)
            for cell in (cell for sheet in book for cell in sheet[1]):
                cell.value = words[cell.value]
            book.save(path)
        arguments = shlex.split(row["arguments"])
        for k, flag in enumerate(arguments):
            if re.search("-columns?$|where", flag):
                parts = re.split("([,=])", arguments[k + 1])
                arguments[k + 1] = "".join(words.get(part, part) for part in parts)
        assert_right_or_questioned(command(*arguments, "--json"), row)


@each_row
def test_no_order_of_the_columns_gives_another_number_in_silence(command, folder, row):
    for name in sorted(files_of(row["arguments"])):
        first = (FOLDER / name).read_text(errors="replace").partition("\n")[0].split(",")
        if not name.endswith(".csv") or not first[0].strip("0123456789"):
            continue
        orders = list(itertools.permutations(range(len(first))))[1:]
        for order in random.Random(0).sample(orders, min(len(orders), 5)):
            shutil.copytree(FOLDER, folder, dirs_exist_ok=True)
            rewrite(folder / name, lambda rows, order=order: [[r[k] for k in order] for r in rows])
            done = command(*shlex.split(row["arguments"]), "--json")
            is_right = done.status == 0 and done.json["objective"] == int(row["objective"])
            assert is_right or done.status == 2 or done.json["warnings"], (name, order, done.err)
