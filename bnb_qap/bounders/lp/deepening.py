"""Branch and bound on the linear programme, for a problem whose cost is linear.

The programme's bound is nearly always close, so each pass only seeks solutions just above it. The
reduced costs then rule out most pairs, and what is left is small. A pass that ends has proved its
target, and the next one doubles the distance.
"""

import math
from collections.abc import Callable, Generator, Iterator

import numpy as np

from bnb_qap.bounders.lp.simplex import Simplex, Solved
from bnb_qap.bounders.lp.twins import Twins
from bnb_qap.model.bits import packed, unpacked
from bnb_qap.presolve.capacitated import Capacitated
from bnb_qap.presolve.step import Step
from bnb_qap.system.arrays import Floats, Ints, Mask, Numbers

# The first target lies this share of the mean reduced cost above the bound.
FIRST_SHARE = 0.01
# A share within this of 1 counts as whole.
WHOLE = 1e-6


class Deepening:
    """The search of one programme. The `cutoff` must never rise."""

    def __init__(
        self, root: Capacitated, twins: Twins, cutoff: Callable[[], float], seconds: float
    ) -> None:
        self._root, self._twins, self._cutoff = root, twins, cutoff
        self._programme, self._simplex = twins.merged, Simplex(twins.merged, seconds)
        self._best_cost, self.has_ended, self.has_failed_to_lift = math.inf, False, False

    def findings(self) -> Iterator[Step]:
        """Bounds up to the cutoff, unless HiGHS fails or a solution cannot be lifted."""
        top = self._simplex.solve(self._programme.allowed)
        yield Step(top.work, top.bound.value)
        if top.shares is None or (reduced := top.bound.reduced_costs) is None:
            self.has_ended = top.bound.value == math.inf
            return
        reach, proved = FIRST_SHARE * reduced[reduced < np.inf].mean() or math.inf, -math.inf
        while proved < self._limit(math.inf):
            target = top.bound.value + reach
            if not (yield from self._pass(top, target)):
                return
            proved, reach = self._limit(target), 2 * reach
            yield Step(0.0, proved)
        self.has_ended = True

    def _limit(self, target: float) -> float:
        return min(target, self._cutoff(), self._best_cost)

    def _pass(self, top: Solved, target: float) -> Generator[Step, None, bool]:
        """Whether it has shown that no solution costs less than the `_limit`."""
        stack = [(self._programme.allowed, top.bound.value)]
        while stack:
            allowed, inherited = stack.pop()
            if inherited >= self._limit(target):
                continue
            if allowed is self._programme.allowed:
                bound, shares, work, _ = top._replace(work=0.0)
            else:
                bound, shares, work, _ = self._simplex.solve(allowed := self._propagated(allowed))
            if shares is None or bound.reduced_costs is None:
                yield Step(work)
                if bound.value < math.inf:
                    return False
                continue
            is_whole = shares.max(axis=1).min() > 1 - WHOLE
            yield Step(work, solution=self._lifted(shares) if is_whole else None)
            if (slack := self._limit(target) - bound.value) > 0:
                if self.has_failed_to_lift:
                    return False
                urgency = self._broken_rules(shares) if is_whole else self._doubt(shares)
                children = _children(allowed, bound.reduced_costs < slack, shares, urgency)
                stack += [(child, bound.value) for child in children]
        return True

    def _propagated(self, allowed: Mask) -> Mask:
        """Without the pairs that the rules forbid beside a row with only one."""
        rules, m = self._programme.rules, allowed.shape[1]
        own, domains = (allowed.sum(axis=1) == 1)[rules.first], packed(allowed)
        left = rules.tables[rules.numbers[own], allowed.argmax(axis=1)[rules.first[own]]]
        np.bitwise_and.at(domains, rules.second[own], left)
        return unpacked(domains, m)

    def _lifted(self, shares: Floats) -> Ints | None:
        """The solution of the root that a whole one of the programme gives, if it is feasible."""
        solution = self._twins.lifted(shares.argmax(axis=1))
        if not self._root.admits(solution):
            self.has_failed_to_lift = self._programme is not self._twins.whole
            return None
        self._best_cost = min(self._best_cost, self._root.cost(solution))
        return solution

    def _doubt(self, shares: Floats) -> Floats:
        """For each row, how far it is from whole, times how much its columns differ in cost."""
        linear = self._programme.linear
        spread = (shares * np.abs(linear - (shares * linear).sum(axis=1)[:, None])).sum(axis=1)
        return (1 - shares.max(axis=1)) * (spread + 1e-9 * (spread.max() or 1.0))

    def _broken_rules(self, shares: Floats) -> Ints:
        """For each row, how many a whole solution breaks."""
        rules, placed = self._programme.rules, shares.argmax(axis=1)
        is_kept = rules.allow(rules.numbers, placed[rules.first], placed[rules.second])
        return np.bincount(rules.first[~is_kept], minlength=len(placed))


def _children(allowed: Mask, is_hopeful: Mask, shares: Floats, urgency: Numbers) -> list[Mask]:
    """A row leaves its likeliest column, or takes it. The last is searched first."""
    if allowed.sum() == len(allowed):
        return []
    without, only = allowed & is_hopeful, allowed & is_hopeful
    if not (has_choice := only.sum(axis=1) > 1).any():
        return [only]
    row = np.where(has_choice, urgency, -1).argmax()
    without[row, np.where(only[row], shares[row], -1).argmax()] = False
    only[row] &= ~without[row]
    return [without, only]
