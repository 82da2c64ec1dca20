"""What a release pickled opens as the exported class, whole and usable."""

import json
import pickle
import pkgutil

import numpy as np
import pytest

import bnb_qap as qap
from tests.release.stored import (
    RELEASES,
    SECOND,
    THIRD,
    assert_keeps,
    entries,
    problem_named,
    read_json,
    unpickled,
)

PICKLES = read_json("pickles/expected.json")
PLANT = read_json("files/plant.json")
FIELDS = {
    qap.Rule: ("first", "second", "allowed"),
    qap.Solution: ("assignment", "mapping", "objective"),
}


def plain(value):
    """An attribute as expected.json holds it."""
    if isinstance(value, np.ndarray):
        return {"dtype": value.dtype.name, "values": value.tolist()}
    if isinstance(value, tuple) and value and isinstance(value[0], qap.Rule | qap.Solution):
        names = FIELDS[type(value[0])]
        return [{name: plain(getattr(item, name)) for name in names} for item in value]
    if isinstance(value, dict):
        return [list(pair) for pair in value.items()]
    if isinstance(value, frozenset):
        return sorted(map(list, value))
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    return json.loads(json.dumps(value))


@pytest.mark.parametrize(("release", "name", "old"), entries("pickles/expected.json"))
def test_it_opens_whole_and_pickles_again(release, name, old):
    opened = unpickled(name, release)
    for thing in (opened, pickle.loads(pickle.dumps(opened))):
        assert type(thing) is pkgutil.resolve_name(f"bnb_qap:{old['class']}")
        attributes = old["attributes"]
        assert_keeps({key: plain(getattr(thing, key)) for key in attributes}, attributes)
        # This reads the fields that were added since, too.
        assert type(thing).__name__ in repr(thing)
        if "to_dict" in old:
            assert_keeps(json.loads(json.dumps(thing.to_dict(), allow_nan=False)), old["to_dict"])


@pytest.mark.parametrize("name", ["problem-exams", "problem-doubted", "problem-tables"])
def test_a_problem_with_capacities_rules_or_warnings_is_solved(name):
    result = qap.solve(unpickled(name, SECOND), threads=1)
    optimum = read_json("pickles/expected.json", SECOND)[name]["optimum"]
    assert (result.status, result.objective) == ("optimal", optimum)


@pytest.mark.parametrize("name", ["problem-hosts", "problem-groups"])
def test_a_problem_with_loads_terms_or_groups_is_solved(name):
    optimum = read_json("pickles/expected.json", THIRD)[name]["optimum"]
    assert qap.solve(unpickled(name, THIRD), threads=1).objective == optimum


def test_groups_soft_rules_explanations_and_large_problems_open():
    old, others = (read_json(f"pickles/{name}.json", THIRD) for name in ("expected", "others"))
    for name in ("rule-soft", "rule-group"):
        assert str(unpickled(name, THIRD)) == old[name]["text"]
    assert_keeps(unpickled("explanation", THIRD).to_dict(), others["explanation"])
    assert unpickled("problem-large", THIRD).cost([0, 1] * 130) == others["large-cost"]
    distance = unpickled("problem-groups", THIRD).distance
    problem = qap.Problem(unpickled("groups", THIRD), distance, capacity=2)
    assert qap.solve(problem).objective == old["problem-groups"]["optimum"]


def test_rules_bind_a_new_problem():
    arguments = read_json("problems/exams.json", SECOND) | {"rules": unpickled("rules", SECOND)}
    rules = plain(qap.Problem(**arguments).rules)
    assert rules == plain(unpickled("problem-exams", SECOND).rules)
    assert len(rules) == 4


@pytest.mark.parametrize("name", ["plant", "real"])
def test_a_problem_is_solved(name):
    old, fresh = unpickled(f"problem-{name}"), problem_named(name)
    assert [key for key in dir(fresh) if key[0] != "_" and not hasattr(old, key)] == []
    result = qap.solve(old, threads=1)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(PICKLES[f"problem-{name}"]["optimum"], rel=1e-9)
    assert result.mapping == qap.solve(fresh, threads=1).mapping
    assert old.cost(result.mapping) == result.objective
    assert qap.lower_bound(old, "glb") == qap.lower_bound(fresh, "glb")


def test_a_result_starts_a_solve():
    old, problem = unpickled("result"), unpickled("problem-plant")
    assert old.status is qap.Status.OPTIMAL
    for initial in (old.assignment, old.mapping):
        started = qap.solve(problem, initial=initial, heuristic=False, node_limit=0)
        assert (started.objective, started.mapping) == (PLANT["objective"], PLANT["mapping"])


def test_sdrms_is_a_bounder():
    old, fresh = unpickled("sdrms"), qap.Sdrms("one", split="distance", resplit=True)
    assert (old, hash(old)) == (fresh, hash(fresh))
    result = qap.solve(problem_named("plant"), old, threads=1)
    assert (result.status, result.bounder) == ("optimal", "sdrms-one")
    assert result.objective == PLANT["objective"]


def test_a_comparison_reads_as_a_row():
    row = unpickled("comparison")
    assert row.hit_limit
    assert row["status"] is qap.Status.NODE_LIMIT
    assert {key: row[key] for key in row.to_dict()} == {k: getattr(row, k) for k in row.to_dict()}
    assert len({row, unpickled("comparison")}) == 1


def test_a_subproblem_is_costed_and_bounded():
    root, node = unpickled("subproblem-root"), unpickled("subproblem")
    permutation, cost = PICKLES["subproblem"]["best"]
    assert node.cost(np.array(permutation)) == cost
    assert (root.size, node.size) == (5, 4)
    assert -np.inf < qap.Sdrms().prepare(root).bound(root, np.inf).value <= PLANT["objective"]


def test_a_bound_is_taken_from_a_bounder():
    class Replay:
        """The stored bound at the root, for which it was made, and 0 below it."""

        def prepare(self, root):
            self.size = root.size
            return self

        def bound(self, node, cutoff):
            return unpickled("bound") if node.size == self.size else qap.Bound(0.0)

    result = qap.solve(problem_named("plant"), Replay(), threads=1, heuristic=False)
    assert (result.status, result.objective) == ("optimal", PLANT["objective"])
    assert result.root_bound >= unpickled("bound").value > 0
    assert result.fallbacks >= 1


def test_a_splitting_is_cut():
    splitting, free = unpickled("splitting"), np.array([0, 2, 3])
    matrix, cut = problem_named("plant").distance, splitting.cut(free)
    assert splitting.b1 - splitting.b2 == pytest.approx(matrix, abs=1e-6)
    assert cut.b1 - cut.b2 == pytest.approx(matrix[np.ix_(free, free)], abs=1e-6)


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_statuses_are_the_same_objects(release):
    names = read_json("interface.json", release)["statuses"]
    for old, name in zip(unpickled("statuses", release), names, strict=True):
        assert old is qap.Status[name]


@pytest.mark.parametrize(
    ("name", "error"), [("input-error", qap.InputError), ("cluster-error", qap.ClusterError)]
)
def test_an_error_is_raised_and_caught(name, error):
    with pytest.raises(error) as caught:
        raise unpickled(name)
    assert [str(caught.value)] == PICKLES[name]["attributes"]["args"]
