"""Named sets of QAPLIB instances, and of seeded shapes."""

import csv
import re
from pathlib import Path

import numpy as np

import bnb_qap as qap
from benchmarks.recording import read

with (Path(__file__).parent.parent / "tests" / "data" / "qaplib.csv").open() as _file:
    _ROWS = list(csv.DictReader(_file))

BEST_KNOWN = {row["name"]: int(row["best_known"]) for row in _ROWS}


def of_sizes(low: int, high: int) -> list[str]:
    return [row["name"] for row in _ROWS if low <= int(row["n"]) <= high]


def seeded(count: int, *calls: str) -> list[str]:
    """Calls of `benchmarks.cases`, each with this many seeds."""
    return [f"{call[:-1]},{seed})" for call in calls for seed in range(count)]


SETS = {
    "hard-shapes": seeded(5, "exams(24,9,3)", "gates(24,8)", "sequence(24)"),
    "shapes": seeded(
        3, "few_on_grid(8,16)", "few_on_grid(12,8)", "few_on_hexagons(10)", "exams(20,8,3)"
    ),
    "small-shapes": seeded(
        2, "exams(14,8,3)", "gates(18,7)", "sequence(14)", "few_on_grid(8,6)", "few_on_hexagons(5)"
    ),
    "more-shapes": seeded(2, "tables(40,5)", "tables(30,6)", "cohorts(20,7,4)", "airport(100,16)"),
    # tai25a has no proof here.
    "15to25": [name for name in of_sizes(15, 25) if name != "tai25a"],
    "peers": [
        "had18",
        "had20",
        "rou15",
        "tai15a",
        "nug18",
        "nug20",
        "nug21",
        "chr25a",
        "els19",
        "tai15b",
    ],
    "scoreboard": [row[0] for row in read("scoreboard")[1:]],
    "generated": [f"{kind}26-{seed}" for kind in ("floor", "sites") for seed in range(4)],
    "lipa": [name for name in BEST_KNOWN if name.startswith("lipa")],
    "to15": of_sizes(1, 15),
    "to20": of_sizes(1, 20),
    "to30": of_sizes(21, 30),
    "to36": [n for n in of_sizes(31, 36) if n.startswith(("esc", "kra", "ste"))],
}


def instances(words: list[str]) -> list[str]:
    """Expand the names of sets, and keep the names of instances."""
    return [name for word in words for name in SETS.get(word, [word])]


def family_of(name: str) -> str:
    """Taillard's three kinds of instance are families of their own."""
    return re.sub(r"\d.*", "", re.sub(r"^tai\d+(.)$", r"tai*\1", name))


def relabelled(problem: qap.Problem, seed: int) -> qap.Problem:
    rng = np.random.default_rng(seed)
    p, q = (rng.permutation(len(problem.flow)) for _ in range(2))
    return qap.Problem(problem.flow[np.ix_(p, p)], problem.distance[np.ix_(q, q)])
