"""Stating a schedule, and reading its result."""

import json
import pickle
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import bnb_qap as qap
from bnb_qap.problem import model_of
from tests.problems import grid

TAKEN = {"Ann": ["Art", "Bio", "Chem"], "Bob": ["Bio", "Art", "Art"], "Cy": ["Drama"]}
ROWS = [(student, exam) for student, exams in TAKEN.items() for exam in exams]
DAYS = pd.DataFrame(grid(1, 3), *[["Mon", "Tue", "Wed"]] * 2)


def timetable(**more):
    return qap.Problem(qap.flow_from_groups(TAKEN), DAYS, **{"capacity": 2} | more)


@pytest.mark.parametrize(
    "groups",
    [
        TAKEN,
        pd.Series(TAKEN),
        list(TAKEN.values()),
        [set(exams) for exams in TAKEN.values()],
        ROWS,
        np.array(ROWS),
        pd.DataFrame(ROWS, columns=["student", "exam"]),
        pd.DataFrame(ROWS).set_index(0)[1],
    ],
)
def test_each_form_of_groups(groups):
    table = qap.flow_from_groups(groups)
    assert (table.rows, table.doubts) == (("Art", "Bio", "Chem", "Drama"), ())
    assert np.asarray(table).tolist() == [[0, 2, 1, 0], [0, 0, 1, 0], [0] * 4, [0] * 4]


def test_rows_of_two_that_could_be_read_both_ways():
    assert qap.flow_from_groups([["A", "B"], ["B", "C"], ["A", "C"]]).values.sum() == 3
    for rows, names in (([list(r) for r in ROWS], 4), ([(1, 2), (1, 3), (2, 3)], 3)):
        with pytest.warns(qap.InputWarning, match="each row is read as"):
            assert len(qap.Problem(qap.flow_from_groups(rows), grid(2, 2)).facilities) == names


@pytest.mark.parametrize("groups", [5, "Art", ["Art", "Bio"], [], [[None, "A"]], {"s": [["A"]]}])
def test_groups_that_make_no_sense(groups):
    with pytest.raises(qap.InputError, match="groups"):
        qap.flow_from_groups(groups)


@pytest.mark.parametrize("tenth", [0.1, np.float32(0.1), Decimal("0.1"), 0.3 - 0.2])
def test_decimal_loads_are_compared_exactly(tenth):
    def status(capacity):
        limits = {"sizes": [tenth, 0.2], "capacity": [capacity, 0], "at_least": [0.3, 0]}
        return qap.solve(qap.Problem(None, None, np.zeros((2, 2)), **limits)).status

    assert [status(x) for x in (0.3, 0.1 + 0.2, 0.299999999)] == ["optimal"] * 2 + ["infeasible"]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"sizes": {"Arts": 2}}, 'did you mean "Art"'),
        ({"sizes": {"Art": 3}}, '"Art" has the size 3, and fits nowhere'),
        ({"sizes": [1, 2]}, "lists 2 numbers; it needs 4"),
        ({"sizes": {"Art": 1 / 3}}, "round it to 6 decimals"),
        ({"sizes": -1}, "0 or more"),
        ({"sizes": {"Art": np.nan}}, "0 or more"),
        ({"sizes": np.inf}, "size of"),
        ({"at_least": {"Sun": 1}}, 'at_least names location "Sun"'),
        ({"at_least": 0.5}, "whole number"),
        ({"terms": (np.eye(4), np.eye(3))}, r"must list \(flow, distance\) pairs"),
        ({"terms": [(np.eye(5), DAYS)]}, "term 1: its flow has size 5"),
        ({"terms": [(np.eye(4), np.eye(2))]}, "term 1: its distance has size 2"),
        ({"terms": [(qap.flow_from_groups([["Art", "Econ"]]), DAYS)]}, '"Econ" is in'),
        ({"rules": [qap.together("Art", "Bio", "Art")]}, '"Art" twice'),
        ({"rules": [qap.together("Art", "Econ")]}, '"Econ"'),
    ],
)
def test_a_clear_error(keywords, words):
    with pytest.raises(qap.InputError, match=words):
        timetable(**keywords)


@pytest.mark.parametrize("penalty", [-1, np.inf, np.nan, "5", True])
def test_a_bad_penalty(penalty):
    with pytest.raises(qap.InputError, match="penalty"):
        qap.before("Art", "Bio", penalty=penalty)


def test_with_no_flow_something_must_give_the_size():
    with pytest.raises(qap.InputError, match="linear or facilities"):
        qap.Problem(None, DAYS)
    wishes = pd.DataFrame([[3, 1, 2], [1, 2, 3]], ["Art", "Bio"], ["Wed", "Mon", "Tue"])
    for distance in (DAYS, None):
        assert qap.solve(qap.Problem(None, distance, wishes)).mapping == {
            "Art": "Mon",
            "Bio": "Wed",
        }


def test_a_term_is_aligned_by_name_and_may_leave_facilities_out():
    same_day = pd.DataFrame(np.diag([7, 8, 9]), *[["Wed", "Tue", "Mon"]] * 2)
    problem = timetable(terms=[(qap.flow_from_groups([{"Drama", "Chem"}]), same_day)])
    plan = {"Art": "Tue", "Bio": "Tue", "Chem": "Mon", "Drama": "Mon"}
    assert problem.explain(plan).by_term == {"flow": 2, "term 1": 9}


def test_an_explanation_of_a_plan_that_breaks_things():
    soft, hard = qap.different("Art", "Bio", "Chem", penalty=10), qap.before("Art", "Bio")
    problem = timetable(sizes={"Art": 1.5}, at_least={"Tue": 1}, rules=[soft, hard])
    plan = {"Art": "Mon", "Bio": "Mon", "Chem": "Mon", "Drama": "Wed"}
    found = problem.explain(plan)
    assert (found.objective, found.penalised) == (30, ((soft, 30),))
    assert found.loads == {"Mon": 3.5, "Tue": 0, "Wed": 1}
    assert found.members["Mon"] == ("Art", "Bio", "Chem")
    assert found.by_facility == {"Art": 10, "Bio": 10, "Chem": 10, "Drama": 0}
    words = ['a capacity of 2 at "Mon"', 'a load of at least 1 at "Tue"', '"Art" before "Bio"']
    assert json.loads(json.dumps(found.to_dict()))["broken"] == words
    assert all(text in str(found) for text in words)
    with pytest.raises(qap.InputError, match=r'puts 3\.5 at location "Mon", which holds 2'):
        problem.cost(plan)


def test_a_conflict_is_in_the_users_own_terms_and_pickles():
    rules = [qap.Rule("Art", "Bio", lambda a, b: a == b), qap.together("Bio", "Chem")]
    result = qap.solve(timetable(rules=[*rules, qap.before("Art", "Drama")]))
    words = ["a capacity of 2 at every location", 'the rule between "Art" and "Bio"']
    assert result.to_dict()["conflict"] == [*words, '"Bio", "Chem" together']
    assert result.conflict[2] is rules[1]
    assert words[0] in result.reason
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert result.to_frame().shape == (0, 2)


def test_a_conflict_is_empty_once_the_time_is_up():
    from bnb_qap.search.diagnosing import with_conflict
    from bnb_qap.search.scheduler.engine import Request
    from bnb_qap.system.settings import Settings

    problem = timetable(rules=[qap.together("Art", "Bio", "Chem")])
    result = with_conflict(
        model_of(problem), qap.solve(problem), Request(Settings(time_limit=0), None)
    )
    assert (result.status, result.conflict) == ("infeasible", ())


def test_a_result_prints_in_a_few_lines_and_as_a_table():
    names = [f"<b>{k}" for k in range(40)]
    result = qap.solve(qap.Problem(None, DAYS, facilities=names, capacity=14))
    lines = str(result).splitlines()
    assert (lines[0], len(lines)) == ("Result: optimal", 5)
    assert lines[-1].endswith("and 34 more")
    assert result._repr_html_().startswith("<table><tr><th>status</th><td>optimal</td>")
    assert "<b>" not in result._repr_html_()
    assert dict(result.to_frame().set_index("facility")["location"]) == result.mapping


def test_a_plot_shows_each_facility_at_its_location():
    problem = timetable(sizes={"Art": 2}, at_least=1)
    result = qap.solve(problem)
    with warnings.catch_warnings(action="error"):
        figure = qap.plot(problem, result)
        assert figure._repr_png_().startswith(b"\x89PNG")
    days = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert {t.get_text(): days[t.get_position()[1]] for t in figure.axes[0].texts} == result.mapping


def test_a_plot_of_a_layout_and_of_nothing():
    problem = qap.Problem([[0, 1], [0, 0]], [(0, 0), (1, 1), (5, 0)], metric="euclidean")
    assert "layout" in qap.plot(problem, qap.solve(problem)).axes[0].get_title()
    stuck = timetable(at_least=2)
    with pytest.raises(qap.InputError, match="no assignment to draw: the sizes add up to 4"):
        qap.plot(stuck, qap.solve(stuck))
