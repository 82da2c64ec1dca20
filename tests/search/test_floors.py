"""Each bound that comes from outside the tree is held against enumeration, with heuristics off."""

from collections import Counter

import pytest
from bnb_qap.search.anytime import plan, roots
from bnb_qap.search.choice import aim, ladder

import bnb_qap as qap
from bnb_qap.search.running import crew
from tests.naive import optimum
from tests.plain.test_penalties import PENALTIES, TABLES, exact_optimum, with_penalty
from tests.problems import degenerate_problems, near_tie, random_problem, scheduling_problem

pytestmark = pytest.mark.filterwarnings("ignore:.*had no say", "ignore:.*looks like totals")


@pytest.fixture(params=["passes", "roots"])
def solve(request, monkeypatch, floors):
    """Solve with all the effort on one source of floors, and check each floor on the way."""
    counts = Counter()
    if request.param == "passes":
        monkeypatch.setattr(aim, "HEAD_START", 1e5)
    else:
        monkeypatch.setattr(aim.AimLow, "suits", lambda engine: False)
        monkeypatch.setattr(ladder.Ladder, "work_left", lambda ladder: 1e30)
        monkeypatch.setattr(plan, "LONGEST_RUN", 1e6)
        monkeypatch.setattr(plan, "LEAST_TREE_SHARE", 1e-3)
        monkeypatch.setattr(crew, "SHORTEST_UNIT", 3e3)
        monkeypatch.setattr(roots, "HEAT_WORK", 1e4)

    def run(problem, best, **options):
        floors.clear()
        result = qap.solve(problem, heuristic=False, threads=1 + counts["all"] % 2, **options)
        own = [floor for source, floor in floors if source is problem]
        sign = -1 if problem.maximize else 1
        for floor in (*own, result.bound):
            assert sign * (floor - best) <= (0 if isinstance(floor, int) else 1e-9 * abs(best))
        # No pass repeats the last, as it would if rounding kept its floor from ending the search.
        assert request.param == "roots" or len(floors) < 100
        counts.update(all=1, lifted=any(abs(floor) < float("inf") for floor in own))
        return result

    yield run
    assert counts["lifted"] > counts["all"] / 3


@pytest.mark.parametrize("whole", [True, False], ids=["whole", "real"])
@pytest.mark.parametrize("avoidable", [True, False], ids=["avoided", "paid"])
def test_under_large_penalties(solve, avoidable, whole):
    for seed, penalty in enumerate(PENALTIES * 4):
        tables = [*([table] for table in TABLES), TABLES][seed // 6]
        problem = with_penalty(seed, tables, penalty, whole, avoidable, sign=(-1) ** (seed // 2))
        best = exact_optimum(problem)
        result = solve(problem, best)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("gap", [0.0, 0.02, 0.3])
def test_with_a_gap(solve, gap):
    for seed in range(12):
        for problem in (random_problem(seed, 7), scheduling_problem(seed, 6)):
            if (best := optimum(problem)) is not None:
                result = solve(problem, best, gap=gap)
                assert result.gap <= gap
                if result.status == "optimal":
                    assert result.objective == pytest.approx(best, rel=2e-9)


def test_at_near_ties_and_on_degenerate_data(solve):
    for problem in (*(near_tie(seed, 7) for seed in range(8)), *degenerate_problems(7).values()):
        result = solve(problem, best := optimum(problem))
        assert result.status == "optimal"
        assert result.objective == pytest.approx(best, rel=0 if isinstance(best, int) else 2e-9)
