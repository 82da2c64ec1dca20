"""Other headings, orders and languages of the tables that people bring."""

import itertools
import json
import warnings

import numpy as np
import openpyxl
import pytest

import bnb_qap as qap
from bnb_qap.cli.inputs import problem_from_flags

EXAMS = ["Art", "Bio", "Law", "Maths", "Music"]
PEOPLE = ["Ada", "Ben", "Cyd", "Dov", "Eli", "Fay", "Gus", "Hal", "Ivy", "Jo", "Kit", "Lou"]
_random = np.random.default_rng(0)
TAKES = {
    name: _random.choice(EXAMS, 3 - k % 3 // 2 - (k == 4) * 2, replace=False).tolist()
    for k, name in enumerate(PEOPLE)
}
PAIRS = [(name, exam) for name, exams in TAKES.items() for exam in exams]
ID = {name: 5100 + 7 * k for k, name in enumerate(PEOPLE)}
DAYS = ",Mon,Tue\nMon,5,1\nTue,1,5\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "days.csv").write_text(DAYS)
    return tmp_path


def read(files, **flags):
    """The problem and its warnings. Each file is written under the name of its flag."""
    for flag, text in files.items():
        with open(f"{flag}.csv", "w", encoding="utf-8") as file:
            file.write(text)
        flags[flag] = [f"{flag}.csv"] if flag in ("capacity", "at_least") else f"{flag}.csv"
    with warnings.catch_warnings(record=True, action="always") as caught:
        problem = problem_from_flags(**flags)
    return problem, " ".join(str(warning.message) for warning in caught)


def read_groups(text, **flags):
    return read({"groups": text}, distance="days.csv", capacity=["9"], **flags)


def long(heading, row):
    return "\n".join([heading, *(row.format(name=n, exam=e, id=ID[n]) for n, e in PAIRS)])


def wide(heading, row, between=",", width=0, filler=""):
    lines = (
        row.format(name=n, id=ID[n], exams=between.join(e + [filler] * (width - len(e))))
        for n, e in TAKES.items()
    )
    return "\n".join([heading, *lines])


def marks(corner, yes, no, between=","):
    lines = ([name, *(yes if e in own else no for e in EXAMS)] for name, own in TAKES.items())
    return "\n".join(between.join(line) for line in [[corner, *EXAMS], *lines])


def assert_is_the_flow(problem):
    expected = qap.flow_from_groups(TAKES)
    assert problem.facilities == expected.rows
    assert (problem.flow == expected.values).all()


CLEAN = [
    long("Matrikelnummer;Prüfung", "{id};{exam}"),
    long("matière,élève", "{exam},{name}"),
    long("asignatura\tnombre\tid", "{exam}\t{name}\t{id}"),
    long("opiskelija,tentti", "{name},{exam}"),
    long("学生,科目", "{name},{exam}"),
    long("Exported 2031-01-09\nSpring term\n\nStudentID,CourseCode", "{id},{exam}") + "\n\nThe end",
    long("Report,spring\nid,name,exam", "{id},{name},{exam}"),
    long("date,student,exam,room", "2031-05-05,{name},{exam},Hall"),
    long("student,exam,status", "{name},{exam},enrolled"),
    long("student,exam", "{name},{exam}") + "\nstudent,exam\nAda,-",
    wide("name,id,exams", "{name},{id},{exams}", ";"),
    wide("name;id;exams", "{name};{id};{exams}", ", "),
    wide("name,exams", "{name},{exams}", "|"),
    wide("name,exams", "{name},{exams}", " "),
    wide("name,exams", "{name},{exams}", " / "),
    wide("name,exams", '{name},"{exams}"', "\n"),
    wide("name,exams", '{name},"[{exams}]"', ", "),
    wide("name,exams", "{name},{exams}"),
    wide("exams,student", "{exams},{name}", "; "),
    wide("exams", "{exams}", ";"),
    wide("Name;Fach 1;Fach 2;Fach 3", "{name};{exams}", ";", 3, "\N{EN DASH}"),
    wide("id,email,exam,exam,exam", "{id},{name}@x.example,{exams}", ",", 3, "none"),
    wide("exam 1,exam 2,exam 3", "{exams}", ",", 3),
    marks("", "1", "0"),
    marks("Schüler", "ja", "nein", ";"),
    marks("student", "TRUE", "FALSE"),
    marks("who", "\N{CHECK MARK}", ""),
    marks("name", "*", "-"),
]


@pytest.mark.parametrize("text", CLEAN, ids=lambda text: text[:40])
def test_a_clean_file_of_groups_gets_no_warning(text):
    problem, doubts = read_groups(text)
    assert_is_the_flow(problem)
    assert doubts == ""


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (long("tentti,opiskelija", "{exam},{name}"), {"groups_columns": "opiskelija,tentti"}),
        (long("", "{exam},{name}"), {"groups_columns": "2,1"}),
        (long("", "{name},{exam}"), {"groups_columns": "1,2"}),
        (wide("", "{name},{exams}"), {"groups_columns": "1,..."}),
        (long("a,b,c", "{name},{exam},on") + "\nAda,Law,off", {"where": ["c=ON"]}),
        (long("pupil,exam,active", "{name},{exam},1") + "\nAda,Law,0", {"where": ["active=1"]}),
        (
            wide("pupil,x,y,z,w", "{name},{exams},Law", ",", 3),
            {"groups_columns": "pupil,x,...,z"},
        ),
    ],
    ids=lambda value: str(value)[:40],
)
def test_an_unclear_file_of_groups_names_the_flag_that_settles_it(text, flags):
    try:
        doubts = read_groups(text)[1]
    except qap.InputError as error:
        doubts = str(error)
    assert "--" + next(iter(flags)).replace("_", "-") in doubts
    problem, doubts = read_groups(text, **flags)
    assert_is_the_flow(problem)
    assert doubts == ""


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (CLEAN[8], {"where": ["state=enrolled"]}, 'names the column "state"'),
        (CLEAN[8], {"where": ["status=enroled"]}, 'holds "enrolled"'),
        (CLEAN[8], {"where": ["status"]}, "COLUMN=VALUE"),
        (CLEAN[8], {"where": ["student=Eli", "exam=Art", "status=enrolled"]}, "no row"),
        (CLEAN[8], {"groups_columns": "student"}, "OWNER,MEMBER"),
        (CLEAN[8] + "\n,Art,enrolled", {}, "a name is missing"),
        (CLEAN[8] + "\nAda,,enrolled", {}, "a name is missing"),
        ("student,exam", {}, "lists no groups"),
        (marks("student", "1", "0").replace("Ada,0", "Ada,2"), {}, "stands among marks"),
        (marks("student", "1", "0").partition("\n")[2], {}, "no heading"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_clear_error_for_groups(text, flags, words):
    with pytest.raises(qap.InputError, match=words):
        read_groups(text, **flags)


def test_the_summary_echoes_a_row_of_each_file(command, folder):
    (folder / "takes.csv").write_text(CLEAN[10])
    (folder / "sizes.csv").write_text(
        "exam,credits,students\n" + "".join(f"{e},5,2\n" for e in EXAMS)
    )
    flags = "--groups", "takes.csv", "--distance", "days.csv", "--sizes", "sizes.csv"
    said = command("solve", *flags, "--capacity", 8, "--before", "Art,Bio").err
    first, second, third = TAKES["Ada"]
    assert f'"Ada" has "{first}", "{second}" and "{third}"' in said
    assert 'sizes.csv: column "students", by "exam"' in said
    for words in '"Art" takes 2', '"Art" before "Bio"', 'from "Mon" to "Tue" is 1', '"credits"':
        assert words in said


WISHES = {"Ada": "Oak Elm Fir", "Ben": "Elm Oak", "Cyd": "Oak Fir Ash", "Dov": "Ash Oak Elm"}
WISHES = {name: own.split() for name, own in (WISHES | {"Eli": "Fir Elm Oak"}).items()}
TREES = ["Ash", "Elm", "Fir", "Oak"]


def ranked(heading, row):
    lines = (
        row.format(name=name, option=option, rank=rank)
        for name, own in WISHES.items()
        for rank, option in enumerate(own, 1)
    )
    return "\n".join([heading, *lines])


def in_order(heading, row):
    lines = (row.format(*own, "", name=n, all="; ".join(own)) for n, own in WISHES.items())
    return "\n".join([heading, *lines])


def rank_matrix(cell):
    lines = (
        [name, *(cell.format(own.index(t) + 1) if t in own else "" for t in TREES)]
        for name, own in WISHES.items()
    )
    return "\n".join(map(",".join, [["student", *TREES], *lines]))


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (ranked("rank,project,student", "{rank},{option},{name}"), {}),
        (ranked("student;project;rank", "{name};{option};{rank},00") + "\nTotal;;29", {}),
        (ranked("aihe;sija;nimi", "{option};{rank};{name}"), {}),
        (ranked("", "{name},{option},{rank}"), {}),
        (ranked("student,project", "{name},{option}"), {"choices_layout": "long"}),
        (in_order("Name,Drittwunsch,Erstwunsch,Zweitwunsch", "{name},{2},{0},{1}"), {}),
        (in_order("time,email,1st,2nd,3rd", "2031-01-01 09:00,{name},{0},{1},{2}"), {}),
        (in_order("nimi,toive 1,toive 2,toive 3", "{name},{0},{1},{2}"), {}),
        (in_order("student,choices", "{name},{all}"), {}),
        (in_order("a,b,c,d", "{1},{name},{2},{0}"), {"choices_columns": "b,d,a,c"}),
        (rank_matrix("{}"), {}),
        (rank_matrix("choice {}"), {}),
    ],
    ids=lambda value: str(value)[:40],
)
def test_each_form_of_ranked_choices(text, flags):
    problem, doubts = read({"choices": text}, capacity=["2"], **flags)
    ranks = {
        (name, option): problem.linear[i, j]
        for (i, name), (j, option) in itertools.product(
            enumerate(problem.facilities), enumerate(problem.locations)
        )
        if (i, j) not in problem.forbidden
    }
    assert ranks == {(n, t): k for n, own in WISHES.items() for k, t in enumerate(own, 1)}
    assert doubts == ""


def test_a_location_that_nobody_chose_comes_from_the_capacities():
    files = {
        "choices": rank_matrix("{}"),
        "capacity": "topic,places\nOak,1\nElm,1\nFir,1\nAsh,1\nYew,1",
    }
    assert qap.solve(read(files)[0]).status == "infeasible"
    result = qap.solve(read(files, unlisted="9")[0])
    assert (result.objective, "Yew" in result.mapping.values()) == (4 + 9, True)
    with pytest.raises(qap.InputError, match='did you mean "Oak"'):
        read(files | {"capacity": "topic,places\nOaks,1\nElm,1\nFir,1\nAsh,1"})


@pytest.mark.parametrize(
    ("files", "flags", "words"),
    [
        ({"choices": "who,Ash,Elm\nAda,1,2\nBen,2,1"}, {}, "--choices-layout"),
        ({"choices": rank_matrix("{}") + "\nFay,,,,"}, {}, 'no choice for "Fay"'),
        ({"choices": rank_matrix("{}") + "\nAda,1,,,"}, {}, "other choices further up"),
        ({"choices": ranked("who,topic,rank", "{name},{option},{rank}") + "?"}, {}, "is no rank"),
        ({"choices": rank_matrix("{}")}, {"maximize": True}, "lowest ranks"),
        ({"choices": rank_matrix("{}")}, {"unlisted": "never"}, "a number, or forbid"),
        ({"linear": ranked("a,b,c", "{name},{option},{rank}")}, {}, "--choices"),
        ({"linear": rank_matrix("{}")}, {}, "--unlisted"),
        ({"linear": "student,project,cost\nAda,Oak,7\nBen,Elm,9"}, {}, "--unlisted"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_clear_error_for_choices_and_costs(files, flags, words):
    with pytest.raises(qap.InputError, match=words):
        read(files, capacity=["2"], **flags)


@pytest.mark.parametrize(
    ("text", "is_doubted"),
    [
        ("4 7\n9 5\n6 8", False),
        ("student,Oak,Elm\n11,4,7\n3,9,5\n12,6,8", False),
        ("student,1,2\nAda,4,7\nBen,9,5\nCyd,6,8", False),
        (",Oak,Elm,Total\nAda,4,7,11\nBen,9,5,14\nCyd,6,8,14", False),
        ("student,project,cost\n1,1,4\n1,2,7\n2,1,9\n2,2,5\n3,1,6\n3,2,8", False),
        ("project,student,cost\nOak,A,4\nElm,A,7\nOak,B,9\nElm,B,5\nOak,C,6\nElm,C,8", False),
        ("Oak,student,Elm,Remarks\n4,Ada,7,late\n9,Ben,5,\n6,Cyd,8,", False),
        ("oppilas,Oak,Elm\n101,4,7\n107,9,5\n103,6,8", True),
    ],
)
def test_linear_costs_alone(text, is_doubted):
    problem, doubts = read({"linear": text}, capacity=["2"])
    assert (problem.linear.tolist(), bool(doubts)) == ([[4, 7], [9, 5], [6, 8]], is_doubted)


FLIGHTS = [(11, 21, 40), (11, 22, 35), (12, 21, 18), (12, 23, 52), (13, 22, 27)]


@pytest.mark.parametrize(
    ("heading", "row", "is_doubted"),
    [
        ("inbound,outbound,pax", "{0},{1},{2}", False),
        ("inbound,outbound,pax", "BA{0},BA{1},{2}", False),
        ("pax,outbound,inbound", "{2},{1},{0}", False),
        ("saapuva,lähtevä,määrä", "{0},{1},{2}", True),
        ("määrä,saapuva,lähtevä", "{2},BA{0},BA{1}", True),
    ],
)
def test_a_list_of_flows_is_known_by_its_shape(heading, row, is_doubted):
    text = "\n".join([heading, *(row.format(*flight) for flight in FLIGHTS)])
    problem, doubts = read({"flow": text}, distance="days.csv", capacity=["9"])
    names = [int(name.removeprefix("BA")) for name in problem.facilities]
    found = [(names[i], names[k], problem.flow[i, k]) for i, k in np.argwhere(problem.flow)]
    assert (sorted(found), bool(doubts)) == (FLIGHTS, is_doubted)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append([int(c) if c.isdecimal() else c or None for c in line.split(",")])
    book.save(path)


def test_one_workbook_holds_every_table(command):
    workbook(
        "all.xlsx",
        Cover="Exams\nVersion,3",
        Takers=long("student,exam", "{name},{exam}"),
        Distance=DAYS,
        Papers="exam,sitters\n" + "".join(f"{exam},2\n" for exam in EXAMS),
        Days="day,seats\nMon,6\nTue,4",
        Wishes="kind,first,second\nbefore,Art,Bio",
        Markers="from,to,count\nArt,Law,100",
        Far=",Mon,Tue\nMon,0,1\nTue,1,0",
        Plan="facility,location\nArt,Mon\nBio,Tue\nLaw,Mon\nMaths,Mon\nMusic,Tue",
    )
    flags = [f"--{flag}=all.xlsx" for flag in ("groups", "distance", "sizes", "capacity", "rules")]
    flags += ["--also=all.xlsx,all.xlsx", "--json"]
    sheets = ["--groups-sheet=Takers", "--also-sheet=Markers,Far"]
    for sheet in sheets:
        done = command("solve", *flags, *(other for other in sheets if other != sheet))
        assert (done.status, sheet.partition("=")[0] in done.err) == (2, True)
    found = command("solve", *flags, *sheets, "--initial=all.xlsx", "--initial-sheet=Plan").json
    checked = command("check", *flags, *sheets, "all.xlsx", "--layout-sheet=Plan").json
    assert found["warnings"] == checked["warnings"] == []
    assert found["initial_objective"] == checked["objective"] >= found["objective"]
    assert (found["mapping"]["Law"], found["mapping"]["Bio"]) == ("Mon", "Tue")


def test_a_further_distance_that_could_be_links_is_doubted(folder):
    (folder / "more.csv").write_text("from,to,length\nX,Y,1\nY,Z,1\nX,Z,7")
    files = {"flow": "from,to,trips\nA,B,2", "distance": "from,to,length\nX,Y,3\nY,Z,4"}
    flags = {"metric": "shortest-path", "also": ["flow.csv,more.csv"]}
    for metric, length, is_doubted in [
        (None, 7, True),
        ("none", 7, False),
        ("shortest-path", 2, False),
    ]:
        problem, doubts = read(files, **flags, also_metric=metric and [metric])
        assert (problem.terms[0][1][0, 2], "--also-metric" in doubts) == (length, is_doubted)


def test_a_preset_and_the_library_read_choices(command, folder):
    (folder / "wishes.csv").write_text(in_order("a,b,c,d", "{name},{0},{1},{2}"))
    columns = json.dumps(list("abcd"))
    (folder / "a.toml").write_text(
        f'choices = "wishes.csv"\nchoices_columns = {columns}\nunlisted = 5\ncapacity = 2'
    )
    assert command("solve", "--config", "a.toml", "--json").json["objective"] == 5
    with pytest.warns(qap.InputWarning, match="in that order"):
        problem = qap.load_tables(None, choices="wishes.csv", unlisted=5, capacity=2)
    assert qap.solve(problem).objective == 5
