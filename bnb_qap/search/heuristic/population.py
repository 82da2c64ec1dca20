"""A population of solutions, whose children are improved by tabu walks.

It starts small, so that good solutions come early. Each time it has converged it starts again
with more members and longer walks, which reach further.
"""

import math
import threading
from typing import NamedTuple, Protocol

import numpy as np

from bnb_qap.bounders.linear import assign
from bnb_qap.presolve.capacitated import Capacitated
from bnb_qap.subproblem import Subproblem
from bnb_qap.system.arrays import Floats, Ints, Mask, Records

# The members of the first population, and the moves of its walks for each facility.
FIRST_MEMBERS, FIRST_LENGTH = 4, 20
# The factors on both from one population to the next, and their limits.
MORE_MEMBERS, LONGER_WALKS, MOST_MEMBERS, LONGEST = 2.0, 1.5, 64, 400
# A population has converged once this many children for each member have failed to get in.
PATIENCE = 3
# Two solutions are alike if they differ in less than this share of their facilities.
ALIKE = 0.1
# The share of children that have one parent, and walk on from it. Uniform data need those: good
# solutions have little in common there.
ONE_PARENT = 0.4
# Geometric data need few of those, and do best with many members and short walks. A matrix counts
# as geometric if its effective rank is below this share of its size.
GEOMETRIC_ONE_PARENT, GEOMETRIC_MEMBERS, GEOMETRIC_RANK = 0.1, 24, 0.15
# With a guide, this share of the fresh members first walks under it, for so many moves a facility.
GUIDED, GUIDED_LENGTH = 0.5, 8
# The nominal nanoseconds that Python takes for each child.
CHILD_WORK = 3e5


class Walker(Protocol):
    """A tabu search on one form of the root."""

    move_work: float

    def walk(self, start: Ints, moves: int, random: np.random.Generator, signals: Records) -> Ints:
        """Make about this many moves, and return the best solution on the way."""
        ...


class Member(NamedTuple):
    """A solution, at an infinite cost if it violates a constraint."""

    cost: float
    permutation: Ints


def is_geometric(root: Subproblem) -> bool:
    """Whether one matrix of a square root is like the distances between points."""
    if isinstance(root, Capacitated):
        return False
    return min(map(_effective_rank, (root.flow, root.distance))) < GEOMETRIC_RANK * root.size


def _effective_rank(matrix: Floats) -> float:
    """About how many singular values of the centred matrix are large."""
    centred = matrix / (np.abs(matrix).max() or 1.0)
    centred = centred - centred.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    gram = centred @ centred.T
    return float(np.trace(gram) ** 2 / ((gram**2).sum() or 1.0))


class Population:
    """A search that can be carried on at any time, by several threads at once."""

    def __init__(
        self, root: Subproblem, walker: Walker, seed: int, guide: Walker | None = None
    ) -> None:
        """The `guide` walks on an easier problem, whose good solutions are good starts."""
        self._guide = guide
        self._root, self._walker, self.move_work = root, walker, walker.move_work
        self._random, self._lock = np.random.default_rng(seed), threading.Lock()
        self._members: list[Member] = []
        self._room, self._length = FIRST_MEMBERS, float(FIRST_LENGTH * root.size)
        self._failures, self._one_parent = 0, ONE_PARENT
        # A shorter walk than this would spend much of its time in Python.
        short = max(2 * CHILD_WORK / self.move_work, root.size)
        if short < self._length and is_geometric(root):
            self._room = min(int(self._room * self._length / short), GEOMETRIC_MEMBERS)
            self._length, self._one_parent = short, GEOMETRIC_ONE_PARENT

    def run(self, work: float, signals: Records, start: Ints | None = None) -> tuple[Ints, float]:
        """Search for about this much work. Return the best solution seen, and the work done."""
        found, spent = list[Member](), 0.0
        while not found or (spent < work and not signals["stop"][0]):
            moves = int(min(work / self.move_work + 1, self._length))
            with self._lock:
                is_fresh = start is None and len(self._members) < self._room
                start, random = self._child() if start is None else start, self._random.spawn(1)[0]
            if self._guide and is_fresh and random.random() < GUIDED:
                first = min(moves, GUIDED_LENGTH * self._root.size)
                start = self._guide.walk(start, first, random, signals)
                spent += first * self._guide.move_work
            found.append(self._member(self._walker.walk(start, moves, random, signals)))
            spent, start = spent + moves * self.move_work + CHILD_WORK, None
            with self._lock:
                self._admit(found[-1])
        return min(found, key=lambda member: member.cost).permutation, spent

    def _member(self, permutation: Ints) -> Member:
        root = self._root
        return Member(root.cost(permutation) if root.admits(permutation) else math.inf, permutation)

    def _child(self) -> Ints:
        """An allowed solution to walk from. It is random while the population has room."""
        root, random = self._root, self._random
        wished = None
        if len(self._members) >= self._room:
            one, other = (self._members[k].permutation for k in random.permutation(self._room)[:2])
            if random.random() < self._one_parent:
                return one
            wished = np.where(self._half(one), one, other)
        noise = np.where(root.allowed, random.random(root.allowed.shape), np.inf)
        if wished is not None:
            noise[np.arange(root.size), wished] -= root.size + 1
        return assign(root, noise)[2]

    def _half(self, parent: Ints) -> Mask:
        """Half of the facilities: any, or those around one of them (Drezner, 2003)."""
        n, random = self._root.size, self._random
        order = random.permutation(n)
        if random.random() < 0.5:
            order = order[
                self._root.distance[parent[order[0]], parent[order]].argsort(kind="stable")
            ]
        return np.argsort(order) < n / 2

    def _admit(self, child: Member) -> None:
        """A child replaces the member that it is like, or else the worst, if it is better."""
        members = self._members
        if len(members) < self._room:
            members.append(child)
            return
        apart = (np.array([m.permutation for m in members]) != child.permutation).mean(axis=1)
        costs = np.array([member.cost for member in members])
        is_known = apart.min() < ALIKE or child.cost in costs
        rival = int(apart.argmin() if is_known else costs.argmax())
        self._failures += 1
        if child.cost < costs[rival] and child.cost not in costs:
            members[rival], self._failures = child, 0
        if self._failures >= PATIENCE * self._room:
            self._members, self._failures = [], 0
            self._room = min(int(MORE_MEMBERS * self._room), MOST_MEMBERS)
            self._length = min(LONGER_WALKS * self._length, LONGEST * self._root.size)
