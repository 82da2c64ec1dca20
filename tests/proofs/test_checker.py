"""No false claim passes the checker, and each of its checks is needed."""

import ast
import io
import itertools
import shutil
import subprocess
import sys
import traceback
import tracemalloc
import zlib
from contextlib import nullcontext
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array, csgraph

import bnb_qap as qap
from bnb_qap.proofs import checker
from tests.conftest import ROOT
from tests.naive import all_costs, optimum, solutions
from tests.problems import FEATURES, clustered_problem, grid, layout_problem, random_problem
from tests.proofs import naive
from tests.proofs.forging import (
    CLAIM,
    by_step,
    certificate,
    check,
    encoded,
    fields_of,
    head,
    sealed,
    tables_of,
)

SOURCE = Path(checker.__file__).read_text(encoding="utf-8")
# A tree with every kind of step, from `tests.proofs.test_solving.write_the_stored_proof`.
STORED, STORED_PROBLEM = (ROOT / "tests" / "data" / "version1.proof"), layout_problem(2, 3, 2)

# Every assignment costs 0, except that the first costs 1 more on the diagonal.
FLAT = qap.Problem(np.zeros((3, 3), int), np.zeros((3, 3), int), np.diag([1, 0, 0]))
# The optimum of 0 avoids pair (0, 0).
PAIR = qap.Problem(np.zeros((2, 2), int), np.zeros((2, 2), int), [[5, 0], [0, 0]])
NOTHING = qap.Problem(PAIR.flow, PAIR.distance)
BARRED = qap.Problem(PAIR.flow, PAIR.distance, PAIR.linear, forbidden=[(0, 1)])
LINE, RING = grid(1, 3), np.roll(np.eye(3, dtype=int), 1, axis=1)
SAME, TURN, TOP = [0, 1, 2], [2, 1, 0], 2**31 - 1


def squares(directions, weights, offset=0, **more):
    one = {"squares": 1, "width": len(directions), "directions": directions, "weights": weights}
    return certificate(3, **one, offsets=[offset], **more)


def triangles(multipliers, **more):
    count = len(multipliers)
    corners = np.repeat([0, 2, 4], count)
    some = {"regions": 1, "members": [1, 1, 1], "triangles": count, "region": [0] * count}
    return certificate(3, **some | {"corners": corners, "multipliers": multipliers} | more)


def false_symmetry(problem, p, q, *first):
    """The basic bound forbids some pairs, and their images are all the others."""
    return problem, [*head(problem, optimum(problem) + 1), *first, b"G", b"S", p, q]


def on_flat(*steps, claim=1):
    return FLAT, [*head(FLAT, claim), *steps]


# What would prove something false, if one check were left out.
FORGERIES = {
    "no steps": ("do not reach", *on_flat()),
    "an open assumption": ("within an assumption", PAIR, [*head(PAIR, 5), b"A", 0, 0, b"G"]),
    "an assumption that stands": ("not refuted", *on_flat(b"H", 0, 0, [1, 1, 1], b"E")),
    "a negative multiplier": ("negative", *on_flat(*triangles([-1]))),
    "a solution that is not allowed": ("not allowed", BARRED, [*head(BARRED, 0, [1, 0]), b"G"]),
    "a solution with a location twice": ("twice", PAIR, [*head(PAIR, 0, [1, 1]), b"G"]),
    "a symmetry against the linear term": ("false symmetry", *false_symmetry(PAIR, [0, 1], [1, 0])),
    "against the flow": (
        "false symmetry",
        *false_symmetry(qap.Problem([[0, 1, 1], [1, 0, 0], [1, 0, 0]], LINE), [1, 2, 0], SAME),
    ),
    "against the distance": (
        "false symmetry",
        *false_symmetry(qap.Problem(LINE, [[0, 1, 1], [1, 0, 0], [1, 0, 0]]), SAME, [1, 2, 0]),
    ),
    "against the forbidden pairs": (
        "false symmetry",
        *false_symmetry(qap.Problem(PAIR.flow, PAIR.flow, forbidden=[(0, 0)]), [0, 1], [1, 0]),
    ),
    "against an assumed set": (
        "false symmetry",
        NOTHING,
        [
            *head(NOTHING, 1),
            *(b"H", 0, 0, [1, 0], b"S", [0, 1], [1, 0], b"E", b"S", [0, 1], [1, 0]),
        ],
    ),
}
# What is refused for its form, its size, or the size of its sums.
FAULTS = {
    "a symmetry carried into a set": (
        "not refuted",
        NOTHING,
        [*head(NOTHING, 1), b"S", [0, 1], [1, 0], b"H", 0, 0, [1, 0], b"G", b"E"],
    ),
    "too many coefficients": (
        "0 to 11092",
        layout_problem(10, 11),
        [*head(layout_problem(10, 11), 0), b"C", 0, 0, 0, 11093],
    ),
    "a stream that swells": (
        "array is damaged",
        layout_problem(4, 5),
        [*head(layout_problem(4, 5), 0), *certificate(20, prices=np.zeros(10**7, np.int8))],
    ),
    "a solution below the claim": ("better than", PAIR, [*head(PAIR, 5, [1, 0]), b"G"]),
    "a later version": ("version 2", FLAT, [2, *head(FLAT, 0)[1:], b"G"]),
    "a negative version": ("is -1", FLAT, [-1]),
    "another problem": ("another problem", FLAT, [*head(PAIR, 0), b"G"]),
    "no digest": ("ends within", FLAT, [1]),
    "the lowest claim": ("a number is", *on_flat(b"G", claim=-(2**63))),
    "two solutions": ("is 2", FLAT, [*head(FLAT, 0)[:-1], 2]),
    "a solution out of range": ("out of range", FLAT, head(FLAT, 0, [0, 1, -1])),
    "half a number": ("ends within", *on_flat(b"A", 0, b"\0")),
    "an unknown step": ("no known kind", *on_flat(b"X")),
    "an end too many": ("has not made", *on_flat(b"G", b"E", claim=0)),
    "a row out of range": ("is 3", *on_flat(b"A", 3, 0)),
    "a negative column": ("is -1", *on_flat(b"A", 0, -1)),
    "the last pair": ("last pair", *on_flat(*[b"A", 0, 0] * 3)),
    "a third side": ("is 2", *on_flat(b"H", 2)),
    "a line out of range": ("is 3", *on_flat(b"H", 0, 3)),
    "a set with a 2": ("out of range", *on_flat(b"H", 0, 0, [0, 1, 2])),
    "endless nesting": ("too deeply", *on_flat(*[b"H", 0, 0, [1, 1, 1]] * 1001)),
    "a symmetry with a column twice": ("twice", *on_flat(b"S", SAME, [0, 1, 1])),
    "a symmetry with a row twice": ("twice", *on_flat(b"S", [0, 1, 1], SAME)),
    "against the flow's direction": (
        "false symm",
        *false_symmetry(qap.Problem(RING, RING), TURN, SAME),
    ),
    "against the distance's": ("false symm", *false_symmetry(qap.Problem(RING, RING), SAME, TURN)),
    "wide numbers": ("is 5", *on_flat(b"S", 5)),
    "a huge stream": ("a number is", *on_flat(b"S", 1, 2**60)),
    "no stream": ("array is damaged", *on_flat(b"S", 1, 3, b"abc")),
    "a short array": ("array is damaged", *on_flat(b"S", [0, 1])),
    "a long array": ("array is damaged", *on_flat(b"S", np.zeros(9000))),
    "a stream with no end": (
        "array is damaged",
        *on_flat(b"S", 1, 7, zlib.compress(b"\0\2\4")[:7]),
    ),
    "turned twice": ("is 2", *on_flat(*certificate(3, turned=2))),
    "a huge precision": ("is 1100", *on_flat(*certificate(3, precision=1100))),
    "a tiny exponent": ("is -1100", *on_flat(*certificate(3, of_prices=-1100))),
    "a huge count of squares": ("0 to 9", *on_flat(*certificate(3, squares=2**40))),
    "a huge width": ("0 to 3", *on_flat(*certificate(3, width=2**40))),
    "a huge count of regions": ("0 to 64", *on_flat(*certificate(3, regions=2**40))),
    "a huge count of triangles": ("0 to 1350", *on_flat(*certificate(3, triangles=2**40))),
    "a region with a 2": ("out of range", *on_flat(*triangles([1], members=[0, 1, 2]))),
    "no such region": ("out of range", *on_flat(*triangles([1], region=[1]))),
    "no such corner": ("out of range", *on_flat(*triangles([1], corners=[0, 2, 6]))),
    "forms that cancel": ("forms", *on_flat(*squares([[TOP] * 3] * 2, [TOP, -TOP] * 3))),
    "long forms": ("squares", *on_flat(*squares([[2**14] * 3], [2**14] * 3, of_squares=-99))),
    "a large offset": ("squares", *on_flat(*squares([[1] * 3], [1] * 3, TOP, of_squares=-99))),
    "heavy squares": ("sums", *on_flat(*squares([[1] * 3], [1] * 3, of_squares=48))),
    "many triangles": ("triangles", *on_flat(*triangles([TOP] * 900, of_triangles=10))),
    "a heavy triangle": ("sums", *on_flat(*triangles([1], of_triangles=45))),
    "high prices": ("sums", *on_flat(*certificate(3, prices=np.ones(54), of_prices=48))),
    "fine linear costs": ("sums", *on_flat(*certificate(3, precision=50))),
    "fine products": (
        "sums",
        qap.Problem(LINE, LINE),
        [*head(qap.Problem(LINE, LINE), 99), *certificate(3, precision=46)],
    ),
}
GOOD = sealed(on_flat(b"G", claim=0)[1])
# The same for a whole file, or for the tables.
OTHERS = {
    "another kind of file": ("not a bnb-qap proof", b"3\n" + GOOD, tables_of(FLAT)),
    "a flipped bit": ("checksum", GOOD[:-1] + bytes([GOOD[-1] ^ 1]), tables_of(FLAT)),
    "too few locations": ("do not fit", GOOD, {"flow": LINE, "distance": [[0]]}),
    "a fraction": ("not all whole", GOOD, {"flow": LINE / 2, "distance": LINE}),
    "NaN": ("not all whole", GOOD, {"flow": LINE * np.nan, "distance": LINE}),
    "large products": ("too large", GOOD, {"flow": LINE << 22, "distance": LINE << 22}),
    "large costs": ("too large", GOOD, tables_of(FLAT) | {"linear": FLAT.linear << 50}),
}
CASES = OTHERS | {
    name: (message, sealed(fields), tables_of(problem))
    for name, (message, problem, fields) in (FORGERIES | FAULTS).items()
}


def fails(costs):
    raise ValueError("no reason")


def dearest(costs):
    return linear_sum_assignment(np.where(np.isinf(costs), -1e9, costs), maximize=True)


def first_column(costs):
    return np.arange(len(costs)), np.zeros(len(costs), int)


def fails_at_infinity(costs):
    return fails(costs) if np.isinf(costs).any() else linear_sum_assignment(costs)


# The optimum is 0 in both. If a faulty assignment solver were believed, these claims would pass.
DEAR = sealed([*head(PAIR, 5), b"G"]), tables_of(PAIR)
SHUT = qap.Problem(PAIR.flow, PAIR.distance, forbidden=[(0, 0)])
NONE = sealed([*head(SHUT, checker.ENDLESS), b"G"]), tables_of(SHUT)
SOLVERS = {
    "a solver that fails": (fails, "not the least", *DEAR),
    "a solver that errs": (dearest, "not the least", *DEAR),
    "a solver that repeats a column": (first_column, "column twice", *DEAR),
    "a solver that finds nothing": (fails, "not the least", *NONE),
    "a solver that misses the finite assignment": (fails_at_infinity, "missed", *NONE),
}
CASES |= {name: case[1:] for name, case in SOLVERS.items()}


def refusal(name):
    message, data, tables = CASES[name]
    solver = SOLVERS[name][0] if name in SOLVERS else linear_sum_assignment
    with (
        mock.patch("scipy.optimize.linear_sum_assignment", solver),
        pytest.raises(qap.ProofError, match=message) as caught,
    ):
        checker.check(io.BytesIO(data), **tables)
    return caught.value


@pytest.mark.parametrize("name", CASES)
def test_a_fault_is_named_and_takes_little_memory(name):
    refusal(name)  # SciPy loads its parts.
    tracemalloc.start()
    try:
        refusal(name)
        assert tracemalloc.get_traced_memory()[1] < 3e6
    finally:
        tracemalloc.stop()


def test_each_check_in_the_source_refuses_one_of_them():
    checking = {"require", "require_exact", "number", "power", "indices", "permutation"}
    calls = {
        (node.lineno, node.col_offset)
        for node in ast.walk(ast.parse(SOURCE))
        if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] in checking
    }
    frames = (f for name in CASES for f in traceback.extract_tb(refusal(name).__traceback__))
    assert len(calls) > 40
    assert calls - {(f.lineno, f.colno) for f in frames if f.filename == checker.__file__} == set()


@pytest.mark.parametrize("name", FORGERIES)
def test_without_its_check_a_forgery_would_prove_something_false(name, monkeypatch):
    (message, problem, fields), real = FORGERIES[name], checker.require
    monkeypatch.setattr(
        checker, "require", lambda holds, fault: real(holds or message in fault, fault)
    )
    verdict = check(problem, sealed(fields))
    assert verdict.bound > optimum(problem) or (verdict.assignment and verdict.optimal)


def random_certificate(m, rng):
    """Any integers, at scales that make the checker round."""
    counts = rng.integers(0, [4, 3, 4]).tolist()
    exponents = rng.integers(-6, 1, 3).tolist()
    return certificate(
        m,
        **{"turned": int(rng.integers(2)), "precision": int(rng.integers(-2, 5))},
        **dict(zip(("of_squares", "of_triangles", "of_prices"), exponents, strict=True)),
        **dict(zip(("squares", "width", "triangles"), counts, strict=True)),
        directions=rng.integers(-2, 3, (counts[1], m)),
        weights=rng.integers(-2, 3, (counts[0], m, counts[1])),
        offsets=rng.integers(-5, 6, counts[0]),
        regions=2,
        members=rng.integers(0, 2, (2, m)),
        region=rng.integers(0, 2, counts[2]),
        corners=rng.integers(0, 2 * m, (3, counts[2])),
        multipliers=rng.integers(0, 20, counts[2]),
        prices=rng.integers(-9, 10, (2, m, m, m)),
    )


def test_any_certificate_forbids_what_the_naive_one_does_and_no_cheap_pair():
    kinds = "asymmetric_flow", "asymmetric_distance", "negative", "linear", "forbidden"
    for seed in range(40):
        rng, m = np.random.default_rng(seed), 2 + seed % 3
        node = checker.root_of(**tables_of(random_problem(seed, m, kinds)))
        tables = [x.astype(int).astype(object) for x in (node.flow, node.distance, node.linear)]
        fields = random_certificate(m, rng)[1:]
        bounds = naive.certificate_bounds(
            naive.Fields(b"".join(map(encoded, fields))), *tables, node.given
        )
        basic = naive.sorted_rows_bounds(*tables, node.given)
        for p, cost in zip(*solutions(qap.Subproblem(*tables, 0, node.given, [], [])), strict=True):
            assert max(*bounds[range(m), p], *basic[range(m), p]) <= cost
        found = checker.Certificate(node, checker.Reader(io.BytesIO(sealed(fields))))
        for dearest in {
            int(x) + k for x in (*bounds.flat, *basic.flat) if x < np.inf for k in (-1, 0)
        }:
            assert (found.too_dear(dearest) == (bounds > dearest)).all()
            assert (checker.gilmore_lawler(node, dearest) == (basic > dearest)).all()


def test_only_a_least_assignment_is_confirmed():
    for seed in range(60):
        rng, m = np.random.default_rng(seed), 1 + seed % 5
        table = np.where(rng.random((m, m)) < 0.2, np.inf, rng.integers(-4, 5, (m, m)))
        sums = {p: table[range(m), p].sum() for p in itertools.permutations(range(m))}
        assert checker.cheapest(table[None])[1] == min(sums.values())
        for p in (p for p in sums if sums[p] < np.inf):
            refused = (
                nullcontext() if sums[p] == min(sums.values()) else pytest.raises(qap.ProofError)
            )
            with refused:
                checker.confirm_least(table[None], np.array([p]))


def test_orbits_are_the_connected_components_of_the_symmetries():
    for seed in range(60):
        rng, m = np.random.default_rng(seed), 1 + seed % 9
        orbits = pairs = np.arange(m * m).reshape(m, m)
        images = []
        for _ in range(1 + seed % 2):
            p, q = rng.permutation(m), rng.permutation(m)
            orbits = checker.joined_orbits(orbits, p, q)
            images.append(pairs[p][:, q])
        ends = np.tile(pairs.ravel(), len(images)), np.ravel(images)
        links = coo_array((np.ones(len(ends[0])), ends), (m * m, m * m))
        parts, found = csgraph.connected_components(links, directed=False)[1], orbits.ravel()
        assert ((found == found[:, None]) == (parts == parts[:, None])).all()


def test_the_divisor_divides_every_cost():
    found = set()
    for seed in range(200):
        rng = np.random.default_rng(seed)
        plain = random_problem(
            seed, 4, [name for name in FEATURES if name != "real" and rng.random() < 0.3]
        )
        tables = plain.flow, plain.distance, plain.linear
        problem = qap.Problem(*(rng.choice([1, 2, 3, 6]) * table for table in tables))
        found.add(divisor := checker.divisor_of(checker.root_of(**tables_of(problem))))
        assert not (all_costs(problem) % divisor).any()
    assert found > {1, 2, 3, 4, 6, 12}


def test_the_stored_proof_of_version_1_holds():
    best, data = optimum(STORED_PROBLEM), STORED.read_bytes()
    assert qap.verify(STORED_PROBLEM, STORED)[:3] == (best, best, True)
    assert naive.proved_bound(data, **tables_of(STORED_PROBLEM)) == best
    assert {step[0] for step in by_step(fields_of(STORED_PROBLEM, data))[1]} == {
        bytes([kind]) for kind in b"ACEGHS"
    }


@pytest.fixture(scope="module")
def stored():
    """Its head and its steps, with no solution."""
    first, steps = by_step(fields_of(STORED_PROBLEM, STORED.read_bytes()))
    return [*first[: CLAIM + 1], 0], steps


def passes(problem, first, steps):
    try:
        return check(problem, sealed([*first, *(field for step in steps for field in step)]))
    except qap.ProofError:
        return None


def test_a_raised_claim_fails_however_the_steps_are_dropped_or_swapped(stored):
    (first, steps), rng = stored, np.random.default_rng(0)
    raised = head(STORED_PROBLEM, first[CLAIM] + 1)
    assert passes(STORED_PROBLEM, first, steps)
    assert not passes(STORED_PROBLEM, raised, steps)
    for k in range(len(steps)):
        swapped, other = list(steps), rng.integers(len(steps))
        swapped[k], swapped[other] = steps[other], steps[k]
        for changed in (steps[:k] + steps[k + 1 :], swapped):
            assert not passes(STORED_PROBLEM, raised, changed)
    # Some steps may be spare, but no kind of them is.
    for kind in b"A", b"C", b"E", b"G", b"H", b"S":
        assert not passes(STORED_PROBLEM, first, [step for step in steps if step[0] != kind])


def test_on_a_changed_problem_with_a_forged_digest_only_true_claims_pass(stored):
    (first, steps), false = stored, 0
    for i, k in np.argwhere(np.triu(STORED_PROBLEM.flow)):
        flow = STORED_PROBLEM.flow.copy()
        flow[i, k] = flow[k, i] = flow[i, k] - 1
        problem = qap.Problem(flow, STORED_PROBLEM.distance)
        false += optimum(problem) < first[CLAIM]
        assert optimum(problem) >= first[CLAIM] or not passes(
            problem, head(problem, first[CLAIM]), steps
        )
    assert false > 5


def test_a_file_that_is_cut_or_damaged_anywhere_is_refused(tmp_path):
    data = STORED.read_bytes()
    for k in [*range(100), *range(100, len(data), 97)]:
        for changed in (data[:k], data[:k] + bytes([data[k] ^ 4]) + data[k + 1 :]):
            with pytest.raises(qap.ProofError, match=r"damaged or cut short|not a bnb-qap proof"):
                check(STORED_PROBLEM, changed)
    for path in tmp_path, tmp_path / "none":
        with pytest.raises(qap.ProofError, match="cannot read"):
            qap.verify(STORED_PROBLEM, path)
    with pytest.raises(qap.ProofError, match="whole numbers"):
        qap.verify(random_problem(0, 6, ["real"]), STORED)
    with pytest.raises(qap.InputError, match="takes a Problem"):
        qap.verify(STORED, STORED_PROBLEM)


def test_the_checker_imports_only_numpy_and_scipy():
    imports = [n for n in ast.walk(ast.parse(SOURCE)) if isinstance(n, ast.Import | ast.ImportFrom)]
    names = {getattr(node, "module", node.names[0].name).split(".")[0] for node in imports}
    assert names - sys.stdlib_module_names == {"numpy", "scipy"}
    assert "pickle" not in SOURCE


def test_it_runs_alone(tmp_path):
    def run(*arguments):
        command = [sys.executable, "checker.py", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    shutil.copy(checker.__file__, tmp_path)
    (tmp_path / "bnb_qap.py").write_text("raise ImportError")
    numbers = 6, *STORED_PROBLEM.flow.flat, *STORED_PROBLEM.distance.flat
    (tmp_path / "a.dat").write_text(" ".join(map(str, numbers)))
    np.savez(tmp_path / "b.npz", **tables_of(clustered_problem(0, 6)))
    good, bad = run("a.dat", STORED), run("b.npz", STORED)
    assert (good.returncode, bad.returncode) == (0, 1)
    assert f"bound={optimum(STORED_PROBLEM)}," in good.stdout
    assert bad.stderr == "not proved: it was made for another problem\n"
