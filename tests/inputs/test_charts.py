"""Matrices that could be misread: totals, missing parts, numbered headings and letters."""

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
    with_distance,
    with_flow,
    with_totals,
)

SUMMED = with_totals(FLOW)
LINE = np.abs(np.arange(6) - np.arange(6)[:, None])


@pytest.mark.parametrize(
    "rows",
    [
        *(chart(SUMMED, (*NAMES, word)) for word in ("All", "Gesamt", "合計", "Σ", "99")),
        chart(SUMMED, (*NAMES, "Zugang"), (*NAMES, "Abgang")),
        chart(SUMMED[:5], NAMES, (*NAMES, "Somme")),
        chart(SUMMED[:, :5], (*NAMES, "Итого"), NAMES),
        chart(np.roll(SUMMED, 1, (0, 1)), ("Alle", *NAMES)),
        chart(np.roll(SUMMED, 3, (0, 1)), np.roll([*NAMES, "Insgesamt"], 3).tolist()),
        [[*NAMES, "All"], *SUMMED.tolist()],
        [*chart(SUMMED, (*NAMES, "All")), ["Total", *SUMMED.sum(axis=0)]],
        [["```csv"], *chart(), ["```"]],
        pairs(SUMMED, (*NAMES, "All")),
        [*pairs(), ["Summe", "", 118]],
        [*pairs(), ["", "", 118]],
        [["from", "to", "n"], *pairs(), ["All", "All", 118]],
    ],
)
def test_totals_are_left_out_in_any_language_and_place(tmp_path, rows):
    assert_flow(with_flow(csv_file(tmp_path, rows)))


def test_totals_without_a_grand_total_are_left_out_with_a_warning(tmp_path):
    rows = chart(SUMMED, (*NAMES, "Gesamt"))
    rows[-1][-1] = ""
    assert_flow(with_flow(csv_file(tmp_path, rows)), doubt="left out as totals")


@pytest.mark.parametrize(("place", "value"), [((5, 5), 0), ((0, 1), 30)], ids=["hub", "stale"])
def test_doubtful_totals_are_kept_with_a_warning(tmp_path, place, value):
    values = SUMMED.copy()
    values[place] = value
    problem = with_flow(csv_file(tmp_path, chart(values, (*NAMES, "Lager"))))
    assert problem.flow.tolist() == values.tolist()
    assert_doubts(problem, '"Lager"')


def test_totals_without_names_are_kept_with_a_warning(tmp_path):
    problem = with_flow(csv_file(tmp_path, SUMMED.tolist()))
    assert len(problem.flow) == 6
    assert_doubts(problem, "the last row and column")


def test_a_total_that_does_not_add_up_is_refused(tmp_path):
    with pytest.raises(qap.InputError, match='"Total" is not the sum'):
        with_flow(csv_file(tmp_path, chart(SUMMED + np.eye(6), (*NAMES, "Total"))))


def test_totals_of_distances_and_costs_are_left_out(tmp_path):
    distance = csv_file(tmp_path, chart(with_totals(DISTANCE), (*ROOMS, "Alle")), "d.csv")
    linear = csv_file(tmp_path, chart(SUMMED, (*NAMES, "Alle"), (*ROOMS, "Alle")))
    problem = with_distance(distance, linear=linear)
    assert np.array_equal([problem.distance, problem.linear], [DISTANCE, FLOW])
    assert_doubts(problem)


@pytest.mark.parametrize(
    "values", [1 - np.eye(3), np.ones((4, 4)), np.zeros((4, 4)), np.eye(5, k=1), LINE, LINE**2]
)
def test_regular_matrices_have_neither_totals_nor_headings(tmp_path, values):
    for rows in (values.tolist(), chart(values, "abcdef"[: len(values)])):
        problem = with_flow(csv_file(tmp_path, rows))
        assert (problem.flow.tolist(), problem.warnings) == (values.tolist(), [])


def test_a_source_and_a_sink_are_filled_with_zeros(tmp_path):
    expected = FLOW.copy()
    expected[:, 0] = expected[4] = expected[0, 4] = 0
    part = expected[:4, 1:]
    assert_flow(with_flow(csv_file(tmp_path, chart(part, NAMES[:4], NAMES[1:]))), expected)
    turned = [[*row[::-1], "ok"] for row in chart(part, NAMES[:4], NAMES[1:], corner="From")]
    assert_flow(with_flow(csv_file(tmp_path, turned)), expected, "no column for")
    summed = chart(with_totals(part), (*NAMES[:4], "All"), (*NAMES[1:], "All"))
    assert_flow(with_flow(csv_file(tmp_path, summed)), expected)
    only_source = chart(expected[:, 1:], NAMES, NAMES[1:])
    assert_flow(with_flow(csv_file(tmp_path, only_source)), expected, 'no column for "Intake"')


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (chart(columns=("Intake", "Mixer", "Furnace", "Cooler", "Packer")), "misspelt"),
        (chart(FLOW[:, ::-1], columns=("Pakcer", *NAMES[3::-1])), "misspelt"),
        (chart(columns=ROOMS), "missing from the columns"),
        (chart()[:-1], "cut short"),
    ],
)
def test_other_differences_between_rows_and_columns_are_refused(tmp_path, rows, message):
    with pytest.raises(qap.InputError, match=message):
        with_flow(csv_file(tmp_path, rows))


@pytest.mark.parametrize(("corner", "first"), [(0, 1), (0, 0), (5, 1), (0, 101)])
def test_numbered_headings_are_names(tmp_path, corner, first):
    path = csv_file(tmp_path, chart(rows=range(first, first + 5), corner=corner))
    problem = with_flow(path)
    assert problem.flow.tolist() == FLOW.tolist()
    assert_doubts(problem, "--flow-layout named")
    for layout, size in (("named", 5), ("plain", 6)):
        problem = with_flow(path, layouts={"flow": layout})
        assert (len(problem.flow), problem.warnings) == (size, [])


def test_other_numbers_along_both_edges_are_kept_with_a_warning(tmp_path):
    problem = with_flow(csv_file(tmp_path, chart(rows=[101, 102, 103, 201, 202], corner=0)))
    assert len(problem.flow) == 6
    assert_doubts(problem, "like headings")


@pytest.mark.parametrize("half", [np.triu, np.tril])
def test_a_triangle_of_zeros_is_kept_with_a_warning(tmp_path, half):
    np.savetxt(tmp_path / "a.dat", np.r_[FLOW, half(DISTANCE)], header="5", comments="")
    for problem in (
        with_distance(csv_file(tmp_path, half(DISTANCE).tolist())),
        built(qap.load, tmp_path / "a.dat"),
        built(qap.Problem, FLOW, half(DISTANCE)),
    ):
        assert problem.distance.tolist() == half(DISTANCE).tolist()
        assert_doubts(problem, "triangle")


def test_a_ranking_and_a_triangle_of_flows_get_no_warning():
    assert_doubts(built(qap.Problem, np.triu(DISTANCE), np.triu(np.ones((5, 5)), 1)))


RATINGS = {"A": 4, "E": 3, "I": 2, "O": 1, "U": 0, "X": -1}
LETTERS = np.array([list(row) for row in ("-AOX", "A-EI", "OE-U", "XIU-")])
RATED = np.vectorize(lambda letter: RATINGS.get(letter, 0))(LETTERS)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (chart(LETTERS, NAMES[:4]), RATED),
        (chart(LETTERS, "ABCE", corner="Dept"), RATED),
        (chart(np.char.lower(LETTERS), range(1, 5)), RATED),
        ([["Closeness"], [], *chart(LETTERS, NAMES[:4])], RATED),
        (chart(np.where(np.tri(4), "", LETTERS), NAMES[:4]), np.triu(RATED)),
        (chart(np.where(np.tri(4), LETTERS, ""), NAMES[:4]), np.tril(RATED)),
        (LETTERS.tolist(), RATED),
        ([["from", "to", "rating"], ["A", "E", "I"], ["E", "A", "X"]], [[0, 2], [-1, 0]]),
        ([["Saw", "Mill", "A"], ["Mill", "Saw", "O"]], [[0, 4], [1, 0]]),
    ],
)
def test_letters_are_rated_and_names_are_not(tmp_path, rows, expected):
    problem = with_flow(csv_file(tmp_path, rows), ratings=RATINGS)
    assert (problem.flow.tolist(), problem.warnings) == (np.array(expected).tolist(), [])
    with pytest.raises(qap.InputError, match="--ratings"):
        with_flow(csv_file(tmp_path, rows))


def test_ratings_that_do_not_fit():
    assert_doubts(with_flow(PLANT / "flow.csv", ratings=RATINGS), "unused")
    with pytest.raises(qap.InputError, match=r'row 2, column "Oven": "O" .* --ratings'):
        with_flow(PLANT / "rel-chart.csv", ratings={"A": 1})
    with pytest.raises(qap.InputError, match="finite numbers"):
        with_flow(PLANT / "rel-chart.csv", ratings={"A": "4"})
