"""One small plant, and the means to write it down in many forms."""

import csv
import warnings

import numpy as np
import openpyxl

import bnb_qap as qap
from tests.conftest import ROOT

PLANT = ROOT / "tests" / "data" / "plant"
NAMES = ("Intake", "Mixer", "Oven", "Cooler", "Packer")
FLOW = np.loadtxt(PLANT / "five.dat", skiprows=1, dtype=int)[:5]
DISTANCE = np.loadtxt(PLANT / "five.dat", skiprows=1, dtype=int)[5:]
ROOMS = ("R1", "R2", "R3", "R4", "R5")
POINTS = [[0, 0], [7, 0], [16, 0], [0, 9], [7, 9], [19, 12]]


def chart(values=FLOW, rows=NAMES, columns=None, corner=None):
    """The rows of a matrix with names."""
    lines = zip(rows, np.asarray(values).tolist(), strict=True)
    return [[corner, *(columns or rows)], *([name, *line] for name, line in lines)]


def pairs(values=FLOW, names=NAMES):
    """The rows of a list, without a heading."""
    return [[names[i], names[k], int(values[i, k])] for i, k in np.argwhere(values)]


def with_totals(values):
    """The matrix with a last row and column of sums."""
    wide = np.c_[values, values.sum(axis=1)]
    return np.r_[wide, [wide.sum(axis=0)]]


def csv_file(folder, rows, name="table.csv"):
    with (folder / name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return folder / name


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(folder, book):
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def built(build, *arguments, **options):
    """A problem, checked to have issued each of its warnings once, at the caller's line."""
    with warnings.catch_warnings(record=True, action="always") as issued:
        problem = build(*arguments, **options)
    expected = [(qap.InputWarning, doubt, __file__) for doubt in problem.warnings]
    assert [(w.category, str(w.message), w.filename) for w in issued] == expected
    return problem


def with_flow(path, **options):
    return built(qap.load_tables, path, PLANT / "rooms.csv", metric="manhattan", **options)


def with_distance(path, **options):
    return built(qap.load_tables, PLANT / "flow.csv", path, **options)


def assert_doubts(problem, part=None):
    """There is one warning, with this in it, or else none."""
    assert [part in doubt for doubt in problem.warnings if part] == [True] * bool(part)
    assert len(problem.warnings) == bool(part), problem.warnings


def assert_flow(problem, values=FLOW, doubt=None):
    assert sorted(problem.facilities) == sorted(NAMES)
    order = [problem.facilities.index(name) for name in NAMES]
    assert problem.flow[np.ix_(order, order)].tolist() == np.asarray(values).tolist()
    assert_doubts(problem, doubt)
