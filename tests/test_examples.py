import runpy

import pytest

from tests.conftest import ROOT
from tests.naive import all_costs, assert_solves


def run(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def test_exams():
    made = run("exams")
    first, second = made["first"], made["second"]
    assert first.status == second.status == "optimal"
    assert second.mapping["Algebra"] != first.mapping["Algebra"]
    assert (
        made["timetable"](made["closed"]).cost(second.mapping)
        == second.objective
        >= first.objective
    )
    slot = {exam: made["SLOTS"].index(name) for exam, name in second.mapping.items()}
    assert slot["Algebra"] < slot["Chemistry"]
    assert len(set(slot.values())) < len(slot)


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
