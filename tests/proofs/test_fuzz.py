"""Whatever is done to a proof, the checker refuses it or finds a true claim."""

import numpy as np
import pytest

import bnb_qap as qap
from tests.naive import optimum
from tests.problems import clustered_problem, random_problem
from tests.proofs.forging import CLAIM, by_step, check, encoded, fields_of, sealed
from tests.proofs.test_checker import STORED, STORED_PROBLEM
from tests.search.test_strong import HASTY

EXTREMES = 0, 1, -1, 2, 5, 64, 255, 300, -300, 2**24, 2**31 - 1, -(2**31), 2**53, 2**63 - 1

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def changed_field(field, rng):
    if isinstance(field, bytes) or rng.random() < 0.2:
        data = bytearray(encoded(field) or b"\0")
        place = rng.integers(len(data))
        data[place : place + rng.integers(3)] = pick(
            rng, [rng.bytes(1), b"", *b"A C E G H S".split()]
        )
        return bytes(data)
    if isinstance(field, int):
        return pick(rng, [pick(rng, EXTREMES), min(field + int(rng.integers(-3, 4)), 2**63 - 1)])
    hit = rng.random(field.shape) < pick(rng, [0.02, 0.3, 1])
    new = pick(rng, [-field, field * 2**20, field + 1, pick(rng, EXTREMES), rng.permutation(field)])
    return np.clip(np.where(hit, new, field), -(2**31), 2**31 - 1)


def mutant(first, steps, rng):
    """The checksum is put right, so that the change reaches the parser. Half claim too much."""
    first, steps = list(first), [list(step) for step in steps]
    first[CLAIM] += int(rng.integers(2))
    for _ in range(rng.integers(1, 4)):
        place, action = rng.integers(len(steps)), rng.random()
        if action < 0.1:
            steps.insert(place, list(pick(rng, steps)))
        elif action < 0.2 and len(steps) > 1:
            del steps[place]
        else:
            fields = first if action < 0.25 else steps[min(place, rng.integers(len(steps)))]
            fields[k] = changed_field(fields[k := rng.integers(len(fields))], rng)
    return sealed([*first, *(field for step in steps for field in step)])


def fuzz(folder, rounds):
    """Return how many files were refused, and how many passed."""
    proofs = [(STORED_PROBLEM, STORED.read_bytes())]
    mixed = "asymmetric_flow", "asymmetric_distance", "negative", "spare", "fixed", "maximize"
    for problem in clustered_problem(0, 6), random_problem(1, 6, mixed):
        qap.solve(problem, HASTY, threads=1, proof=folder / "proof")
        proofs.append((problem, (folder / "proof").read_bytes()))
    seeds = [
        (problem, optimum(problem), by_step(fields_of(problem, data))) for problem, data in proofs
    ]
    refused = passed = 0
    for number in rounds:
        problem, best, parts = seeds[number % len(seeds)]
        try:
            verdict = check(problem, mutant(*parts, np.random.default_rng(number)))
        except qap.ProofError:
            refused += 1
            continue
        assert verdict.bound >= best if problem.maximize else verdict.bound <= best, number
        assert verdict.optimal <= (verdict.objective == best), number
        passed += 1
    return refused, passed


def test_a_few_hundred_changed_proofs(tmp_path):
    assert min(fuzz(tmp_path, range(200))) > 5


def test_many_thousands_of_changed_proofs(tmp_path):
    assert min(fuzz(tmp_path, range(200, 10_000))) > 100
