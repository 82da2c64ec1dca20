"""The annealing kernels against recomputation from the problem, and whole runs."""

import numpy as np
import pytest

import bnb_qap as qap
from benchmarks import cases
from benchmarks.scheduling import problem_of
from bnb_qap.kernels.jit import entry
from bnb_qap.model.parts.loads import Loads
from bnb_qap.problem import with_parts
from bnb_qap.search.heuristic.annealing import exchange
from bnb_qap.search.heuristic.choice import annealer_for, heuristic_for
from bnb_qap.search.subsolvers import Annealing
from bnb_qap.search.subsolvers.annealing import Cooling
from bnb_qap.search.tree.dive.tree import make_signals
from tests.models import feasible_costs, random_model
from tests.problems import normalise
from tests.search.tuned import UNDER_PRESSURE, Tuned, entrants

pytestmark = pytest.mark.filterwarnings("ignore::bnb_qap.InputWarning")


@entry
def priced_and_made(walk, row, second, other, longest, changes):
    one = np.int64(walk.place[row])
    exchange.clear(walk)
    if not exchange.gather(walk, row, one, other, longest):
        return False
    if second >= 0 and not exchange.gather(walk, second, one, other, longest):
        return False
    changes[0], changes[1] = exchange.price(walk, one, other)
    changes[1] += exchange.clash_change(walk, one, other)
    changes[2] = exchange.excess_of(walk, one, other)[0]
    exchange.carry_out(walk, one, other)
    return True


def wide_problem(seed, n, m):
    rng = np.random.default_rng(seed)

    def flow():
        return rng.integers(-3, 9, (n, n)) * (rng.random((n, n)) < 8 / n)

    def pair():
        return rng.permutation(n)[:2].tolist()

    rules = [qap.different(*rng.permutation(n)[:2]) for _ in range(n * min(m, 8) // 3)]
    rules += [qap.together(*pair()), qap.before(*pair()), qap.before(*pair(), penalty=7)]
    rules += [qap.Rule(*pair(), rng.random((m, m)) < 0.9) for _ in range(n // 2)]
    tables = flow(), rng.integers(0, 9, (m, m)), rng.integers(0, 9, (n, m))
    more = {"sizes": rng.integers(1, 5, n), "capacity": 4 + 3 * n // m, "at_least": 1}
    problem = qap.Problem(
        *tables, terms=[(flow(), rng.integers(0, 5, (m, m)))], rules=rules, **more
    )
    return with_parts(
        problem, Loads(rng.integers(0, 9, n), np.full(m, 8 + 4 * n // m), np.full(m, 2))
    )


def naive_totals(root, place):
    (rules,), excess = root.forms().tables, 0.0
    kept = rules.matrices(slice(None))[rules.numbers, place[rules.first], place[rules.second]]
    for loads in root.forms().loads:
        carried = np.bincount(place, loads.sizes, len(loads.most))
        beyond = np.maximum(np.maximum(carried - loads.most, loads.least - carried), 0)
        excess += beyond.sum() / loads.sizes.mean()
    return np.array([root.cost(place), (~kept).sum() / 2, excess])


@pytest.mark.parametrize(("n", "m"), [(30, 4), (70, 16), (65, 32), (130, 33), (300, 7)])
def test_each_exchange_changes_the_totals_by_its_price(n, m):
    normalised, rng = normalise(wide_problem(0, n, m)), np.random.default_rng(0)
    root, changes, longest_made = normalised.root, np.zeros(3), 0
    walk = annealer_for(normalised, 0).begin()._walk
    meter, before = walk.meter[0], naive_totals(root, walk.place)
    offset = before[0] - meter["cost"]
    for _ in range(300):
        row, second = rng.permutation(n)[:2].tolist()
        other, longest = int(walk.place[second]), int(rng.choice([0, 2, n]))
        if other != walk.place[row] and priced_and_made(
            walk, row, int(rng.choice([second, -1])), other, longest, changes
        ):
            after = naive_totals(root, walk.place)
            assert after - before == pytest.approx(changes, abs=1e-9)
            excess = (walk.excess / walk.land.loads.mean_size).sum()
            totals = meter["cost"] + offset, meter["broken"] + meter["clashes"], excess
            assert after == pytest.approx(totals, abs=1e-9)
            before, longest_made = after, max(longest_made, meter["members"])
    assert longest_made > 2


def test_a_kempe_chain_makes_no_clash():
    normalised = normalise(problem_of(cases.exams(70, 14, 70, 0)))
    run, rng, changes = annealer_for(normalised, 0).begin(), np.random.default_rng(0), np.zeros(3)
    assert run.repair(1e9, make_signals())
    for row in rng.integers(70, size=200).tolist():
        other = (int(run._walk.place[row]) + int(rng.integers(1, 14))) % 14
        assert priced_and_made(run._walk, row, -1, other, 70, changes)
        assert normalised.root.admits(run._walk.place)


def test_short_runs_find_nearly_every_optimum_across_the_model():
    hits = []
    for seed in range(150):
        data, specs = random_model(seed, 6)
        if len(costs := feasible_costs(data, specs)):
            normalised = normalise(problem := qap.Problem(**data))
            found = heuristic_for(normalised, 0).run(3e6, make_signals())[0]
            assert normalised.root.admits(found)
            hits.append(problem.cost(normalised.assignment(found)) == pytest.approx(costs[0]))
    assert len(hits) > 50
    assert np.mean(hits) > 0.93


def test_long_runs_repeat_on_one_thread():
    problem, solve = (
        problem_of(cases.cohorts(120, 14, 12, 0)),
        Tuned(**UNDER_PRESSURE | {"shortest_slice": 5e6}, entrants=entrants("glb")),
    )
    costs = []
    for _ in range(2):
        solve(problem, threads=1, callback=lambda _: solve.state.finders.count(Annealing.name) > 1)
        costs.append(solve.state.incumbent.cost)
    assert costs[0] == costs[1]


def test_a_repair_that_stalls_gives_way_to_a_more_patient_one():
    ring = [qap.different(k, (k + 1) % 5) for k in range(5)]
    odd_ring = qap.Problem(None, None, np.zeros((5, 2)), capacity=5, rules=ring)
    annealer, works = annealer_for(normalise(odd_ring), 0), []
    for _ in range(3):
        cooling = Cooling(1e9, None, np.inf)
        while not cooling.advance(annealer, 1e5, make_signals()).is_over:
            assert cooling.run.violation
        works.append(cooling.run.work)
    assert works[0] < works[1] < works[2] < 1e8
