"""Each bound that comes from outside the tree is held against enumeration, with heuristics off."""

from collections import Counter

import pytest

from bnb_qap.search.subsolvers import BranchAndBound, ObjectiveProbing, Race, RootBounds
from tests.naive import optimum
from tests.presolve.test_penalties import PENALTIES, TABLES, exact_optimum, with_penalty
from tests.problems import degenerate_problems, near_tie, random_problem, scheduling_problem
from tests.search.tuned import UNDER_PRESSURE, Tuned, entrants

pytestmark = pytest.mark.filterwarnings("ignore:.*had no say", "ignore:.*looks like totals")


@pytest.fixture(params=[ObjectiveProbing, RootBounds])
def solve(request):
    """Solve with most effort on one source of bounds, and check each bound on the way."""
    counts, source = Counter(), request.param
    effort = {"head_start": 1e5, "rising": (1e3, 1e3), "entrants": entrants("glb")}
    tuned = Tuned([source, Race, BranchAndBound], **UNDER_PRESSURE, **effort)

    def run(problem, best, **options):
        result = tuned(problem, heuristic=False, threads=1 + counts["all"] % 2, **options)
        own, sign = tuned.bounds_from(source), -1 if problem.maximize else 1
        for bound in (*own, result.bound):
            assert sign * (bound - best) <= (0 if isinstance(bound, int) else 1e-9 * abs(best))
        # No iteration repeats the last, as it would if rounding kept it from ending the search.
        assert source is RootBounds or len(own) < 100
        counts.update(all=1, lifted=any(abs(bound) < float("inf") for bound in own))
        return result

    yield run
    assert counts["lifted"] > counts["all"] / 8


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
