"""Named sets of QAPLIB instances."""

import csv
from pathlib import Path

with (Path(__file__).parent.parent / "tests" / "data" / "qaplib.csv").open() as _file:
    _ROWS = list(csv.DictReader(_file))

BEST_KNOWN = {row["name"]: int(row["best_known"]) for row in _ROWS}


def of_sizes(low: int, high: int) -> list[str]:
    return [row["name"] for row in _ROWS if low <= int(row["n"]) <= high]


SETS = {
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
