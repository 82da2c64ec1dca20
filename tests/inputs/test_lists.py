"""Lists that could be misread: of pairs, of links and of points."""

import numpy as np
import pytest

import bnb_qap as qap
from tests.inputs.plant import (
    DISTANCE,
    PLANT,
    POINTS,
    ROOMS,
    assert_doubts,
    chart,
    csv_file,
    pairs,
    with_distance,
    with_flow,
)

CHAIN = [["b", "c"], ["c", "d"], ["d", "e"]]
AISLES = [["R1", "R2", 7], ["R2", "R3", 9], ["R1", "R4", 9], ["R2", "R5", 9], ["R4", "R5", 7]]
LINKS = np.triu(np.where(np.isin(DISTANCE, (7, 9)), DISTANCE, 0))


@pytest.mark.parametrize(
    ("rows", "total", "doubt"),
    [
        ([["i", "j", 30], ["j", "k", 1]], 31, None),
        ([["source", "target", 30], ["pump", "source", 1]], 31, None),
        ([["from", "to", 30], ["to", "be", 1]], 31, None),
        ([["from", "to", 2026], ["a", "b", 1]], 1, None),
        ([["i", "j", "n"], ["i", "j", 1]], 1, None),
        ([["i", "j", 30], ["a", "b", 1]], 1, "read as a heading"),
        ([["von", "nach", 2026], *([*pair, 1] for pair in CHAIN)], 2029, "read as a pair"),
        ([["from", "to"], *CHAIN, CHAIN[0]], 4, None),
        ([["a", "b"], *CHAIN], 4, None),
        ([["a b"], ["b c"], ["c d"], ["d a"]], 4, None),
        ([[0, 1], [1, 2], [2, 3]], 8, "--flow-layout list"),
        (
            [
                ["a", "b", 1],
                ["b", "c", 2],
                [],
                ["Flow meter", "a", 4],
                ["c", "d", 8],
                ["d", "a", 1],
            ],
            16,
            None,
        ),
        ([["i", "j"], ["j", "k"]], 2, "read as a pair"),
        ([["von", "nach"], *CHAIN], 3, "read as a heading"),
        ([["a", "b", 1], ["b", "c", 2], ["Summe", "alle", 3]], 6, "sum of the others"),
        ([["a", "b", 1], ["b", "c", 2], ["c", "d", 3]], 6, None),
    ],
)
def test_the_first_and_last_rows_of_a_list(tmp_path, rows, total, doubt):
    problem = with_flow(csv_file(tmp_path, rows))
    assert problem.flow.sum() == total
    assert_doubts(problem, doubt)


@pytest.mark.parametrize(
    "slip", ["Oven.", "Ovén", "O ven", "Ovne", "Ovenn", "Ovn", "Ovan", "'Oven"]
)
def test_a_slip_in_a_name_is_kept_with_a_warning(tmp_path, slip):
    problem = with_flow(csv_file(tmp_path, [*pairs(), ["Mixer", slip, 1]]))
    assert slip in problem.facilities
    assert_doubts(problem, f'"{slip}" and "Oven"')


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Oven 1", "Oven 2"),
        ("Line A", "Line B"),
        ("LineA", "LineB"),
        ("1.1", "11"),
        ("e", "é"),
        (".", ","),
    ],
)
def test_names_in_a_series_are_no_slips(tmp_path, one, other):
    rows = [["from", "to", "n"], *([one, name, 1] for name in ("p", "q", other))]
    assert_doubts(with_flow(csv_file(tmp_path, rows)))


@pytest.mark.parametrize("odd", ["#REF!", "NaN", "1.0", "ca. 3"])
def test_an_odd_name_among_numbers_is_kept_with_a_warning(tmp_path, odd):
    rows = [["from", "to"], [1, 2], [2, 3], [3, 4], [4, odd]]
    assert_doubts(with_flow(csv_file(tmp_path, rows)), f'"{odd}"')


@pytest.mark.parametrize("value", ["", "NaN", "#DIV/0!", "ca. 30"])
def test_a_first_pair_with_a_damaged_value_is_no_heading(tmp_path, value):
    with pytest.raises(qap.InputError, match="row 1"):
        with_flow(csv_file(tmp_path, [["i", "j", value], ["j", "k", 1]]))


def test_a_warning_comes_before_the_error_that_it_explains():
    with (
        pytest.warns(qap.InputWarning) as issued,
        pytest.raises(qap.InputError, match="do not fit"),
    ):
        qap.load_tables(PLANT / "typo-list.csv", PLANT / "triangle-zeros.csv")
    assert "Oven." in str(issued[0].message)


@pytest.mark.parametrize(
    "rows",
    [
        AISLES,
        [*AISLES, *([b, a, length] for a, b, length in AISLES)],
        [*AISLES, ["R1", "R3", 99]],
        chart(LINKS, ROOMS),
        chart(LINKS + LINKS.T, ROOMS),
        chart(np.where(LINKS, LINKS.astype(object), ""), ROOMS),
        chart(np.where(LINKS + LINKS.T, LINKS + LINKS.T, np.inf), ROOMS),
    ],
)
def test_shortest_paths(tmp_path, rows):
    problem = with_distance(csv_file(tmp_path, rows), metric="shortest-path")
    assert (problem.distance.tolist(), problem.warnings) == (DISTANCE.tolist(), [])


def test_links_of_one_way_of_no_length_and_without_values(tmp_path):
    def read(rows):
        return with_distance(csv_file(tmp_path, rows), metric="shortest-path")

    one_way = read([*AISLES, ["R2", "R1", "inf"]])
    assert (one_way.distance[0, 1], one_way.distance[1, 0], one_way.warnings) == (7, 25, [])
    assert_doubts(read([*AISLES, ["R2", "R1", 7]]), "both directions")
    assert read([*AISLES, ["R3", "R6", 0]]).distance[0, 5] == 16
    assert read([link[:2] for link in AISLES]).distance[3].tolist() == [1, 2, 3, 0, 1]
    assert read([*AISLES, ["S", "T", 1]]).distance[0, -1] == float("inf")
    with pytest.raises(qap.InputError, match="negative"):
        read([*AISLES, ["R1", "R5", -1]])


@pytest.mark.parametrize(
    ("heading", "doubt"),
    [
        ("x,y,x size,y size", None),
        ("X (m),Y (m),x_extent (m),z_extent", None),
        ("x,y,z order,area", "third coordinate"),
        ("x [m],y [m],x_size,y_size", None),
        ("x,y,x (size),y (size)", None),
        ("x,y,width,depth", None),
        ("x pos,y pos,east,north", '"east", "north"'),
    ],
)
def test_columns_beside_the_coordinates(tmp_path, heading, doubt):
    rows = [["room", *heading.split(",")], *([k, *p, k, 2 * k] for k, p in enumerate(POINTS))]
    problem = with_distance(csv_file(tmp_path, rows), metric="manhattan")
    assert problem.coordinates[:, :2].tolist() == POINTS
    assert problem.coordinates.shape[1] == 2 + (doubt == "third coordinate")
    assert_doubts(problem, doubt)


def test_two_families_of_coordinates_are_refused(tmp_path):
    with pytest.raises(qap.InputError, match='"x min", "x max"'):
        with_distance(csv_file(tmp_path, [["x min", "x max"], [0, 1]]), metric="manhattan")


def test_ids_and_totals_among_points(tmp_path):
    def read(rows):
        return with_distance(csv_file(tmp_path, rows), metric="manhattan")

    numbered = [[k + 1, k * k] for k in range(5)]
    assert read([["id", "position"], *numbered]).coordinates.shape == (5, 1)
    assert_doubts(read(numbered), "counts up")
    assert_doubts(read([["Raum", "Lage"], *numbered, [201, 3]]), "counts up")
    summed = read([*([f"R{k}", *point] for k, point in enumerate(POINTS)), ["Summe", 49, 30]])
    assert summed.coordinates.tolist() == POINTS
    assert_doubts(summed, '"Summe"')
