"""Workbooks and sheets that hold more than one plain table."""

import zipfile

import numpy as np
import pytest

import bnb_qap as qap
from tests.inputs.plant import (
    DISTANCE,
    FLOW,
    NAMES,
    PLANT,
    ROOMS,
    assert_doubts,
    assert_flow,
    built,
    chart,
    csv_file,
    pairs,
    saved,
    with_flow,
    workbook,
)

DISTANCES = chart(DISTANCE, ROOMS)


def beside(left, right):
    return [[*a, *[None] * (8 - len(a)), *b] for a, b in zip(left, right, strict=True)]


@pytest.mark.parametrize(
    "rows",
    [
        [["Flow"], *chart(), [], ["Distance"], *DISTANCES],
        [["Plant 4"], [], ["Distances (m)"], [], *DISTANCES, [], ["Flows a day"], [], *chart()],
        [*chart(corner="Trips"), [], *chart(DISTANCE, ROOMS, corner="distance")],
        [["Flow"], ["from", "to", "n"], *pairs(), [], ["Distance"], *DISTANCE.tolist()],
        [*chart(corner="Flow"), [], *chart(DISTANCE, range(1, 6), corner="Distance")],
        beside([["Flow"], *chart()], [["Distance"], *DISTANCES]),
        beside(chart(DISTANCE, ROOMS, corner="Distance"), chart(corner="Flow")),
    ],
)
def test_two_tables_on_one_sheet(tmp_path, rows):
    for path in (csv_file(tmp_path, rows), saved(tmp_path, workbook(Data=rows))):
        problem = built(qap.load_tables, path, path)
        assert_flow(problem)
        assert problem.distance.tolist() == DISTANCE.tolist()


def test_tables_with_other_titles_are_chosen_by_them(tmp_path):
    path = saved(tmp_path, workbook(Daten=[["Fluss"], *chart(), [], ["Wege"], *DISTANCES]))
    with pytest.raises(qap.InputError, match=r'"Fluss", "Wege".*--flow-sheet'):
        qap.load_tables(path, path)
    assert_flow(built(qap.load_tables, path, path, sheets={"flow": "fluss", "distance": "Wege"}))
    with pytest.raises(qap.InputError, match='no sheet or table called "Wege"'):
        with_flow(saved(tmp_path, workbook(Daten=chart())), sheets={"flow": "Wege"})


def test_one_table_in_both_roles_gets_a_warning():
    assert_doubts(
        built(qap.load_tables, PLANT / "flow.csv", PLANT / "flow.csv"), "one and the same"
    )


@pytest.mark.parametrize(
    ("hidden", "visible", "read", "doubt"),
    [
        ("Flow", "Data", "Data", 'not "Flow"'),
        ("Old", "Data", "Data", None),
        ("Flow", "Distance", "Flow", "which is hidden"),
    ],
)
def test_hidden_sheets(tmp_path, hidden, visible, read, doubt):
    book = workbook(
        **{title: chart(FLOW if title == read else FLOW.T) for title in (visible, hidden)}
    )
    book[hidden].sheet_state = "hidden"
    assert_flow(with_flow(saved(tmp_path, book)), doubt=doubt)
    assert_doubts(with_flow(saved(tmp_path, book), sheets={"flow": hidden}))


def test_hidden_rows_and_columns_are_read_with_a_warning(tmp_path):
    book = workbook(Flow=chart())
    book.active.row_dimensions[3].hidden = True
    assert_flow(with_flow(saved(tmp_path, book)), doubt="hidden rows 3")
    book = workbook(Flow=chart())
    book.active.column_dimensions["C"].hidden = True
    assert_flow(with_flow(saved(tmp_path, book)), doubt='hidden columns "C"')


@pytest.mark.parametrize(("area", "place"), [("C2:D2", (0, 2)), ("C2:C3", (1, 1))])
def test_a_merged_value_fills_its_cells_with_a_warning(tmp_path, area, place):
    book, expected = workbook(Flow=chart()), FLOW.copy()
    book.active.merge_cells(area)
    expected[place] = 17
    assert_flow(with_flow(saved(tmp_path, book)), expected, area)


def test_merged_names_and_titles_need_no_warning(tmp_path):
    book = workbook(Flow=[["Trips a day"], ["from", "to", "n"], *pairs()])
    for area in ("A1:C1", "A3:A5"):
        book.active.merge_cells(area)
    assert_flow(with_flow(saved(tmp_path, book)))
    book = workbook(Flow=[["From", "To"], *chart()])
    for area in ("A1:A2", "B1:F1"):
        book.active.merge_cells(area)
    assert_flow(with_flow(saved(tmp_path, book)))


def test_uncomputed_references_are_followed(tmp_path):
    rows = chart(np.triu(FLOW))
    for i, k in zip(*np.tril_indices(5, -1), strict=True):
        rows[i + 1][k + 1] = f"=${'BCDEF'[i]}${k + 2}"
    assert_flow(with_flow(saved(tmp_path, workbook(Flow=rows))), np.triu(FLOW) + np.triu(FLOW).T)
    rows[1][2] = "=B3"
    with pytest.raises(qap.InputError, match="no saved value"):
        with_flow(saved(tmp_path, workbook(Flow=rows)))


def rewritten(folder, *changes):
    with (
        zipfile.ZipFile(PLANT / "mirror-formulas.xlsx") as source,
        zipfile.ZipFile(folder / "book.xlsx", "w") as target,
    ):
        for name in source.namelist():
            data = source.read(name)
            for change in changes:
                data = data.replace(*change)
            target.writestr(name, data)
    return folder / "book.xlsx"


def test_a_zero_is_trusted_only_if_it_was_computed(tmp_path):
    product = b"<f>C2</f>", b"<f>C2*B2</f>"
    with pytest.raises(qap.InputError, match=r'row 3: the formula "=C2\*B2" has no saved value'):
        with_flow(rewritten(tmp_path, product))
    computed = rewritten(tmp_path, product, (b' fullCalcOnLoad="1"', b""))
    assert with_flow(computed).flow[1, 0] == 0


def test_a_sheet_of_letters_beside_one_of_distances(tmp_path):
    letters = chart(np.where(FLOW, "A", "-"), NAMES)
    path = saved(tmp_path, workbook(Flow=letters, Distance=DISTANCES))
    assert_flow(built(qap.load_tables, path, path, ratings={"A": 1}), FLOW > 0)
