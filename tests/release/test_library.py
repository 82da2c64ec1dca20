"""The names, signatures and behaviour that a program written for a release relies on."""

import importlib
import inspect
import json
import pkgutil

import numpy as np
import pytest

import bnb_qap as qap
from tests.release.stored import assert_keeps, entries, problem_named, read_json

INTERFACE = read_json("interface.json")
PLANT = read_json("files/plant.json")
MATRIX = np.array([[0, 1, 4, 2], [1, 0, 3, 7], [4, 3, 0, 5], [2, 7, 5, 0]])


class CheapestRows:
    """A user's bounder, which keeps what it is shown."""

    name = "cheapest-rows"

    def __init__(self):
        self.nodes = []

    def prepare(self, root):
        self.root = root
        return self

    def bound(self, node, cutoff):
        self.nodes.append(node)
        off = ~np.eye(node.size, dtype=bool)
        flows = np.sort(node.flow[off].reshape(node.size, -1))
        distances = np.sort(node.distance[off].reshape(node.size, -1))[:, ::-1]
        costs = np.where(node.allowed, node.linear + flows @ distances.T, 1e18)
        cheapest = costs.min(axis=1, keepdims=True)
        return qap.Bound(node.constant + cheapest.sum(), costs - cheapest, "from the parent")


@pytest.fixture(scope="module")
def instances():
    """One object of each exported class that has attributes, as this version makes it."""
    problem, bounder, seen = problem_named("plant"), CheapestRows(), []
    result = qap.solve(problem, bounder, threads=1, callback=seen.append)
    return {
        "Problem": problem,
        "Result": result,
        "Progress": seen[0],
        "Subproblem": bounder.root,
        "Bound": qap.Bound(1.0),
        "Sdrms": qap.Sdrms(),
        "Estimate": qap.estimate(problem, "glb", time_limit=0.01, threads=1),
        "Comparison": qap.compare(problem, "glb")[0],
        "Splitting": qap.splittings.orthogonal(MATRIX),
        "Solution": result.solutions[0],
        "Rule": qap.before(0, 1),
        "Verdict": qap.Verdict(1, 1, True, [0]),
    }


def each(part):
    return pytest.mark.parametrize(("release", "name", "old"), entries("interface.json", part))


@each("exports")
def test_exported_names(release, name, old):
    module = importlib.import_module(name)
    assert not set(old) - set(module.__all__)
    assert [n for n in old if not hasattr(module, n)] == []


def test_the_version_is_exported():
    assert tuple(map(int, qap.__version__.split(".")[:2])) >= (0, 1)


@each("signatures")
def test_signatures(release, name, old):
    signature = inspect.signature(pkgutil.resolve_name(f"bnb_qap:{name}"))
    new = signature.parameters
    positional = [p.name for p in new.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    assert positional[: len(old["positional"])] == old["positional"]

    every = old["positional"] + old["keyword_only"]
    assert not set(every) - new.keys()
    # These raise if the longest or the shortest call of the release no longer fits.
    signature.bind(**dict.fromkeys(every))
    signature.bind(**dict.fromkeys(set(every) - old["defaults"].keys()))
    assert json.loads(json.dumps({k: new[k].default for k in old["defaults"]})) == old["defaults"]


@each("attributes")
def test_attributes(release, name, old, instances):
    instance = instances[name]
    assert isinstance(instance, getattr(qap.splittings if name == "Splitting" else qap, name))
    for attribute, is_method in old.items():
        assert callable(getattr(instance, attribute)) == is_method, attribute


@pytest.mark.parametrize("name", ["Progress", "Result", "Estimate", "Comparison"])
def test_to_dict_holds_every_field_as_json(name, instances):
    fields = json.loads(json.dumps(instances[name].to_dict(), allow_nan=False))
    assert not set(INTERFACE["signatures"][name]["keyword_only"]) - fields.keys()


@each("statuses")
def test_statuses(release, name, old):
    status = qap.Status[name]
    assert status is qap.Status(old)
    assert status == status.value == str(status) == old


def test_base_classes():
    assert issubclass(qap.InputError, ValueError)
    assert issubclass(qap.ClusterError, RuntimeError)
    assert issubclass(qap.InputWarning, UserWarning)
    assert issubclass(qap.Result, qap.Progress)


def test_bad_input_raises_input_error():
    with pytest.raises(qap.InputError):
        qap.Problem(MATRIX, MATRIX[:2, :2])


@pytest.mark.parametrize(
    ("keywords", "status"),
    [
        ({"node_limit": 1}, "node_limit"),
        ({"time_limit": 0}, "time_limit"),
        ({"gap": 0.9}, "gap_limit"),
        ({"callback": lambda progress: True}, "interrupted"),
    ],
)
def test_what_each_early_end_is_called(keywords, status):
    result = qap.solve(problem_named("grid"), "glb", threads=1, **keywords)
    assert result.status is qap.Status(status)


def test_an_infeasible_problem_is_a_result():
    result = qap.solve(qap.Problem(MATRIX, MATRIX, allowed={0: [1], 2: [1]}))
    assert (result.status, result.assignment, result.objective) == ("infeasible", None, None)
    assert (result.bound, result.to_dict()["bound"]) == (np.inf, None)


@pytest.mark.parametrize("bounder", INTERFACE["bounders"])
def test_bounders_by_name(bounder):
    result = qap.solve(problem_named("plant"), bounder, threads=1)
    assert (result.status, result.objective) == ("optimal", PLANT["objective"])
    assert bounder in ("auto", result.bounder)


def test_a_users_bounder():
    bounder = CheapestRows()
    result = qap.solve(problem_named("plant"), bounder, threads=1, heuristic=False)
    assert (result.status, result.bounder) == ("optimal", "cheapest-rows")
    assert_keeps(result.to_dict(), {k: PLANT[k] for k in ("objective", "assignment", "mapping")})
    assert "from the parent" in [node.hint for node in bounder.nodes]


def test_loading(files):
    assert qap.load("six.dat").cost([1, 2, 3, 4, 5, 0]) == INTERFACE["costs"]["six.dat"]
    assert qap.load("tai12a").cost(list(range(12))) == INTERFACE["costs"]["tai12a"]
    plant = qap.load_tables("flow.csv", "sites.csv", "rent.csv", metric="manhattan")
    assert plant.cost(PLANT["mapping"]) == PLANT["objective"]


def test_in_place_of_scipy():
    found = qap.quadratic_assignment([[0, 2], [1, 0]], [[0, 3], [5, 0]], "2opt", {"maximize": True})
    assert (found.col_ind.tolist(), found.fun, found.bound) == ([1, 0], 13, 13)
    assert (found.success, found.status, found.nit >= 0) == (True, "optimal", True)
    pinned = qap.quadratic_assignment(MATRIX, MATRIX, options={"partial_match": [[0, 0], [1, 1]]})
    assert pinned.col_ind.tolist() == [0, 1, 3, 2]


@pytest.mark.parametrize("name", INTERFACE["splitting_traces"])
def test_splittings(name):
    splitting = getattr(qap.splittings, name)(MATRIX)
    assert splitting.b1 - splitting.b2 == pytest.approx(MATRIX, abs=1e-6)
    assert np.trace(splitting.b1) == pytest.approx(INTERFACE["splitting_traces"][name])


def test_is_redundant():
    assert qap.splittings.is_redundant(np.eye(2), np.eye(2))
    assert not qap.splittings.is_redundant(np.diag([1, 0]), np.diag([0, 1]))
