import re
import runpy

import pytest

from tests.conftest import ROOT
from tests.naive import all_costs, assert_solves


def run(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def test_timetable():
    made = run("timetable")
    period = {exam: made["PERIODS"].index(name) for exam, name in made["result"].mapping.items()}
    assert all(
        len({period[e] for e in taken}) == len(taken) for taken in made["enrolments"].values()
    )
    assert period["Maths 1"] < period["Maths 2"]
    assert period["Art 6"] == period["Law 6"]


def test_replan(capsys):
    made = run("replan")
    assert made["result"].status == "optimal"
    free, priced = map(int, re.findall(r"(\d+) moved", capsys.readouterr().out))
    assert 0 < priced < free


def test_gates():
    made = run("gates")
    assert_solves(made["problem"], made["result"])
    costs = [plan.objective for plan in made["result"].solutions]
    assert costs == sorted(set(all_costs(made["problem"])))[:3]


def test_plant_layout(command, tmp_path):
    made, folder = run("plant_layout"), ROOT / "examples" / "plant"
    assert_solves(made["problem"], made["result"])
    files = ["--flow", folder / "trips.csv", "--distance", folder / "bays.csv"]
    flags = ["--metric", "manhattan", "--fixed", "receiving=Dock west", "--allowed", "Paint=B0,B3"]
    done = command("solve", *files, *flags, "--plot", tmp_path / "a.png", "--json")
    assert done.json["objective"] == made["result"].objective
    assert done.json["mapping"]["Receiving"] == "Dock west"
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_qubits():
    made = run("qubits")
    result, chip = made["result"], made["chip"]
    spans = [
        made["nx"].shortest_path_length(chip, result.mapping[a], result.mapping[b])
        for a, b in made["circuit"].edges()
    ]
    assert (result.status, result.objective) == ("optimal", pytest.approx(sum(spans)))
