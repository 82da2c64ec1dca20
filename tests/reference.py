"""Published figures: QAPLIB's costs and bounds, and the root gaps of the SDRMS paper."""

import csv
from pathlib import Path


def _table(name):
    with (Path(__file__).parent / "data" / name).open() as file:
        return {row["name"]: row for row in csv.DictReader(file)}


QAPLIB = _table("qaplib.csv")
ROOT_GAPS = _table("sdrms_root_gaps.csv")


def size(name):
    return int(QAPLIB[name]["n"])


def best_known(name):
    return int(QAPLIB[name]["best_known"])
