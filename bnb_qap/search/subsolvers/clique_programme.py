"""With no flow, the linear programme in which each clique holds each column once at most.

Where the cliques are those of intervals in time, its solution is often whole, and then optimal.
HiGHS solves it, and is not trusted: its duals become costs on the pairs, and the bound is the sum
of each row's cheapest pair. That holds for any duals of 0 or more, and with any further
constraints.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from bnb_qap.arrays import Floats, Ints
from bnb_qap.constraints.cliques import maximal_cliques
from bnb_qap.constraints.pair_rules import PairRules
from bnb_qap.plain.capacitated import Capacitated
from bnb_qap.plain.matrices import barred_linear
from bnb_qap.plain.precision import EPSILON
from bnb_qap.search.running.engine import Engine
from bnb_qap.search.running.scheduler import URGENT
from bnb_qap.search.subsolvers.stepwise import Step, Stepwise

# The programme is left out past this many entries, or this many cliques for each row.
MOST_ENTRIES, CLIQUES_PER_ROW = 6e5, 3
# HiGHS cannot be stopped, so each call gets this share of the time that is left, up to these
# seconds.
TIME_SHARE, LONGEST = 0.45, 10.0
# The share of the pairs among which a whole solution is sought.
KEPT_SHARE = 0.5
# The nominal nanoseconds for each entry.
ENTRY_WORK = 5e3


class CliqueProgramme(Stepwise):
    """It waits until the problem has proved not to be easy."""

    name = "the programme on cliques"

    @classmethod
    def applies(cls, engine: Engine) -> bool:
        """The cost must be linear, and there must be rules."""
        normalised = engine.state.normalised
        root, is_wanted = normalised.root, engine.may_look_aside or not engine.has_tree
        if not (is_wanted and isinstance(root, Capacitated)) or normalised.precision.wide:
            return False
        is_linear = not (root.flow.any() or root.has_surcharges)
        return is_linear and _rules_of(root) is not None and engine.settings.solutions == 1

    def weight(self) -> float:
        """A first solution comes before it. It has only a few steps."""
        engine = self.engine
        return URGENT if (engine.is_hard if engine.has_tree else engine.work > 0) else 0.0

    def steps(self, memory: float) -> Iterator[Step]:
        """See `solved`."""
        root = self.state.normalised.root
        assert isinstance(root, Capacitated)
        left = self.engine.time_limit / 1e9 - self.state.stopwatch.seconds
        return solved(root, min(max(TIME_SHARE * left, 0.01), LONGEST))


def _rules_of(root: Capacitated) -> PairRules | None:
    return next((each for each in root.constraints if isinstance(each, PairRules)), None)


def solved(root: Capacitated, seconds: float) -> Iterator[Step]:
    """The bound and the rounded solution. If that is not feasible, then a whole solution."""
    from scipy.optimize import linprog
    from scipy.sparse import csr_array, eye_array, kron

    rules, (n, m) = _rules_of(root), root.linear.shape
    assert rules
    first, second = rules.exclusions(root.allowed)
    cliques = None
    if 0 < len(first) * m < 100 * MOST_ENTRIES:
        cliques = maximal_cliques(first, second, CLIQUES_PER_ROW * n)
    if not cliques or m * sum(map(len, cliques)) > MOST_ENTRIES:
        return
    members, used = _incidence(cliques, n), root.allowed.ravel()
    once = csr_array(kron(members, eye_array(m)))[:, used]
    somewhere = csr_array(kron(eye_array(n), np.ones((1, m))))[:, used]
    programme = root.linear.ravel()[used], once, np.ones(once.shape[0]), somewhere, np.ones(n)

    def rounded(values: Floats) -> Ints:
        shares = np.full(n * m, -1.0)
        shares[used] = values
        return shares.reshape(n, m).argmax(axis=1)

    yield Step(ENTRY_WORK * once.nnz / 10)
    found = linprog(*programme, options={"time_limit": seconds})
    if not found.success:
        return
    duals = np.maximum(-found.ineqlin.marginals, 0).reshape(-1, m)
    yield Step(ENTRY_WORK * once.nnz, certified(root, members, duals), rounded(found.x))
    if not rules.holds(rounded(found.x)) or np.abs(found.x - found.x.round()).max() > 1e-6:
        # Only pairs that cost nothing extra under the duals, or little, are offered.
        extra = found.lower.marginals
        bounds = np.column_stack([0 * extra, extra <= np.quantile(extra, KEPT_SHARE)])
        options = {"time_limit": seconds, "mip_rel_gap": 0.0}
        whole = linprog(*programme, bounds=bounds, integrality=1, options=options)
        if whole.x is not None:
            yield Step(ENTRY_WORK * once.nnz, solution=rounded(whole.x))


def _incidence(cliques: list[Ints], size: int) -> Any:
    from scipy.sparse import csr_array

    starts = np.append(0, np.cumsum(list(map(len, cliques)))).astype(np.int32)
    rows = np.concatenate(cliques).astype(np.int32)
    return csr_array((np.ones(len(rows)), rows, starts), shape=(len(cliques), size))


def certified(root: Capacitated, members: Any, duals: Any) -> float:
    """The bound from a dual of 0 or more for each clique and column, less its rounding."""
    cheapest = (barred_linear(root) + members.T @ duals).min(axis=1)
    terms = [root.constant, *cheapest.tolist(), *(-duals[duals > 0]).tolist()]
    added = (members.T @ duals).max(axis=1).sum() + np.abs(cheapest).sum()
    return math.fsum(terms) - (len(duals) + 4) * EPSILON * float(added)
