import contextlib
import csv
import shlex

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bnb_qap as qap
from bnb_qap.inputs.files.qaplib import read_sln
from bnb_qap.problem import model_of
from tests.conftest import ROOT

pytestmark = pytest.mark.filterwarnings("error::bnb_qap.InputWarning")

INPUTS = ROOT / "tests" / "data" / "inputs"
EXPECTED = list(csv.DictReader((INPUTS / "expected.csv").read_text().splitlines()))
CHART = "from/to,Säge,Press,Paint\nSäge,0,1.5,0\nPress,1200,0,3\nPaint,4,0,0\n"
VALUES = [[0, 1.5, 0], [1200, 0, 3], [4, 0, 0]]


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["arguments"])
def test_the_expected_results(command, monkeypatch, row):
    monkeypatch.chdir(INPUTS)
    done = command(*shlex.split(row["arguments"]), "--json")
    if row["objective"] == "error":
        assert done.status == 2
        assert "12 are missing" in done.err
    else:
        assert done.json["objective"] == float(row["objective"])


def write(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def read_flow(folder, content, **options):
    return qap.load_tables(
        write(folder, "f.csv", content), INPUTS / "seven-locations.txt", **options
    )


def read_distance(folder, content, **options):
    return qap.load_tables(
        write(folder, "one.txt", "1\n0\n"), write(folder, "d.csv", content), **options
    )


@pytest.mark.parametrize(
    "content",
    [
        CHART,
        CHART.encode("cp1252"),
        CHART.encode("utf-16"),
        CHART.encode("utf-8-sig").replace(b"\n", b"\r\n"),
        CHART.replace("ä", "a\u0308", 1),
        CHART.replace(",", "\t"),
        CHART.replace(",", " | "),
        CHART.replace(",", "   ").replace("from/to", ""),
        CHART.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        "sep=;\n" + CHART.replace(",", ";").replace("1200", "1 200"),
        CHART.replace("1200", '"1,200"'),
        CHART.replace(",0", ",").replace("Säge,,", "Säge,-,"),
        CHART.replace("\n", ",,\n,,,\n"),
        CHART.replace("\n", "\n,").replace("from", ",from"),
        CHART.replace("\nPress", "\n  PRESS ")
        .replace(",Press", ",PRESS")
        .replace("PRESS ,", "Press,"),
        "Trips, by week\nWeek,12\n\n" + CHART + "\nSource: the gate log\n",
        "# exported by a script\n" + CHART,
        ",Paint,Säge,Press\nSäge,0,0,1.5\nPress,3,1200,0\nPaint,0,4,0\n",
        ",Säge,Press,Paint,Total\nSäge,0,1.5,0,1.5\nPress,1200,0,3,1203\nPaint,4,0,0,4\nTotal,1204,1.5,3,1208.5",
        "Säge,name,Press,Paint,Remarks\n0,Säge,1.5,0,checked\n1200,Press,0,3,\n4,Paint,0,0,\n",
        "from,to,n\nSäge,Press,1.5\nPress,Säge,1200\nPress,Paint,3\nPaint,Säge,4\nTotal,,1208.5",
        "Säge,Press,Paint\n0,1.5,0\n1200,0,3\n4,0,0\n",
        "Säge,Press,1.5\nPress,Säge,1200\npress,Paint,1\nPaint,SÄGE,4\nPress,Paint,2\n",
        "Trips,To,From,Note\n1.5,Press,Säge,x\n1200,Säge,Press,\n3,Paint,Press,y\n4,Säge,Paint,z\n",
    ],
)
def test_named_forms_of_one_chart(tmp_path, content):
    problem = read_flow(tmp_path, content)
    assert (problem.facilities, problem.flow.tolist()) == (("Säge", "Press", "Paint"), VALUES)


@pytest.mark.parametrize(
    "content",
    [
        "0,1.5,0\n1200,0,3\n4,0,0",
        "0 1,5 0\n1200 0 3\n4 0 0",
        "0\t1.5 0\n1200 0\t3\n4\t0 0",
        "A title\n3\n0 1.5 0 1200\n0 3 4 0 0",
        "3 3\n0 1.5 0\n1200 0 3\n4 0 0",
        "-;1,5;0\n1200;;3\n4;0;-",
        ",0,1,2\n0,0,1.5,0\n1,1200,0,3\n2,4,0,0",
        "id,7,9,8\n7,0,0,1.5\n8,1200,3,0\n9,4,0,0",
        "from,to,n\n7,8,1.5\n8,7,1200\n8,9,3\n9,7,4",
    ],
)
def test_numeric_forms_of_one_chart(tmp_path, content):
    assert read_flow(tmp_path, content).flow.tolist() == VALUES


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        ("0;1.500\n2;0", "--decimal", {"decimal": "."}),
        ("1,2,5\n2,3,1\n3,1,1\n1,3,2", "--flow-layout list", {"layouts": {"flow": "list"}}),
        (",1,2\n1,,5\n2,5,", "--flow-layout named", {"layouts": {"flow": "named"}}),
        ("from,to,trips,kg\na,b,1,2", "--column", {"column": "KG"}),
        ("0:1\n2:0", "--separator", {"separator": ":"}),
        ("from,to,n\nПресс,b,1".encode("cp1251"), "--encoding", {"encoding": "cp1251"}),
        (b"from,to,n\n\x81a,b,1", "--encoding", {"encoding": "cp850"}),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(tmp_path, content, message, options):
    with pytest.raises(qap.InputError, match=message):
        read_flow(tmp_path, content)
    assert read_flow(tmp_path, content, **options).flow.any()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CHART.replace("1200", "12x"), 'row 3, column "Säge": "12x" is not a number'),
        (CHART.replace("\nPaint", "\nPiant"), '"Piant"'),
        (CHART.replace("Paint", "press"), '"Press" is repeated'),
        (CHART[:-3], "cut short"),
        (CHART.rpartition("Paint")[0], '"Paint"'),
        (CHART.replace("1200", "1,200"), "4 values"),
        (CHART.replace("1200", "inf"), "finite"),
        (CHART.replace("1200", '"0,5"'), "mixes decimal marks"),
        (",1,2\n,,3\n,,", "empty|square|name"),
        ("a,b,1x\nb,c,2", '"1x" is not a number'),
        ("from,to,n\na,b,1,5\n", "more cells"),
        ("from,to,n\na,b,\n", "missing"),
        ("3\n1 2 3 4", "cut short"),
        ("1000000\n1 2", "limit is 5,000"),
        ("1," * 6000, "limit is 5,000"),
        ("".join(f"a{k},b,1\n" for k in range(6000)), "limit is 5,000"),
        (b"PK\x03\x04 and no more", "workbook"),
        (b"0" * (17 << 20), "limit of 16 MiB"),
    ],
    ids=lambda value: str(value[:25]),
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(qap.InputError, match=message):
        read_flow(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "metric"),
    [
        (",A,B,C\nA,,3,7\nB,,,4\nC,,,", None),
        (",A,B,C\nA,0\nB,3,0\nC,7,4,0", None),
        ("from,to,m\nA,B,3\nC,A,7\nB,C,4\nB,A,3", None),
        ("A,0,0\nB,3,0\nC,3,4\nTotal,6,4", "manhattan"),
        ("Y (m);Site;X (m);area\n0;A;0;9\n0;B;3,0;9\n4;C;3;1", "manhattan"),
    ],
)
def test_forms_of_one_distance(tmp_path, content, metric):
    problem = read_distance(tmp_path, content, metric=metric)
    assert problem.locations == ("A", "B", "C")
    assert problem.distance.tolist() == [[0, 3, 7], [3, 0, 4], [7, 4, 0]]


@pytest.mark.parametrize(
    ("content", "metric", "message"),
    [
        (",A,B,C\nA,,3,\nB,,,4\nC,,,", None, 'between "A" and "C"'),
        ("name,x,y\nA,0,0\nB,1,1", None, "--metric"),
        ("1,0,0\n2,3,0\n3,3,4", "euclidean", "head them x, y"),
        (",A,B\nA,0,1\nB,1,0", "euclidean", "leave out --metric"),
        ("name,lat,lon\nA,50,8", "euclidean", "degrees"),
        ("name,x,y\nA,0,0\nB,1", "euclidean", "missing"),
    ],
)
def test_bad_distances(tmp_path, content, metric, message):
    with pytest.raises(qap.InputError, match=message):
        read_distance(tmp_path, content, metric=metric)


@pytest.mark.parametrize(
    "content",
    [",z,y,x\nB,0,0,inf\nA,0,5,0", "facility,location,cost\nb,X,inf\na,Y,5", "0 5 0\ninf 0 0"],
)
def test_forms_of_one_linear_term(tmp_path, content):
    files = ",a,b\na,0,1\nb,1,0", ",X,Y,Z\nX,0,1,2\nY,1,0,1\nZ,2,1,0", content
    problem = qap.load_tables(*(write(tmp_path, f"{k}.csv", text) for k, text in enumerate(files)))
    assert (problem.linear.tolist(), problem.forbidden) == ([[0, 5, 0], [0, 0, 0]], {(1, 0)})


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "plant.xlsx"
    book.active.title = "Trips"
    for row in [["A title"], [], [None, None, "a", 7], [None, "a", None, 1.234], [None, 7.0, "2"]]:
        book["Trips"].append(row)
    for row in [[0, 3], [4, 0]]:
        (book["Distances"] if "Distances" in book else book.create_sheet("Distances")).append(row)
    book.save(path)
    with pytest.raises(qap.InputError, match="--flow-sheet"):
        qap.load_tables(path, path)
    problem = qap.load_tables(path, path, sheets={"flow": "trips"})
    assert (problem.facilities, problem.flow.tolist()) == (("a", "7"), [[0, 1.234], [2, 0]])
    assert problem.distance.tolist() == [[0, 3], [4, 0]]
    book["Trips"]["D4"] = "=1+1"
    book.save(path)
    with pytest.raises(qap.InputError, match="no saved value"):
        qap.load_tables(path, path, sheets={"flow": "trips"})


SAMPLES = [path.read_bytes() for path in sorted(INPUTS.iterdir())]
PIECES = [
    b"",
    *(bytes([c]) for c in b',;\t\n"-.#0 \x00\xff'),
    b"inf",
    b"1e999",
    b"9" * 40,
    b"Total",
]


@st.composite
def damaged(draw):
    data = draw(st.sampled_from(SAMPLES))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        end = start + draw(st.sampled_from([0, 1, 3, 20, 1000]))
        data = data[:start] + draw(st.sampled_from(PIECES) | st.binary(max_size=3)) + data[end:]
    return data


@given(damaged() | st.text('ab012,;\t\n "-.', max_size=30).map(str.encode))
def test_damaged_files_give_a_problem_or_an_input_error(tmp_path_factory, data):
    path = write(tmp_path_factory.getbasetemp(), "damaged", data)
    flow, distance = INPUTS / "four-facilities.txt", INPUTS / "seven-locations.txt"
    chart, bays = INPUTS / "from-to-chart.csv", INPUTS / "distances-triangle.csv"
    for read in (
        lambda: qap.load(path),
        lambda: qap.load_tables(path, distance),
        lambda: qap.load_tables(path, distance, layouts={"flow": "list"}),
        lambda: qap.load_tables(path, distance, layouts={"flow": "named"}),
        lambda: qap.load_tables(flow, path),
        lambda: qap.load_tables(flow, path, metric="euclidean"),
        lambda: qap.load_tables(flow, distance, path),
        lambda: qap.load_tables(chart, bays, path),
    ):
        with contextlib.suppress(qap.InputError):
            problem = read()
            assert np.isfinite(problem.cost(range(len(problem.flow))))
    with contextlib.suppress(qap.InputError):
        assert len(set(read_sln(path, model_of(qap.load(INPUTS / "plain.dat"))).assignment)) == 6
