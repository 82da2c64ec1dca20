"""Carry out units of work."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bnb_qap.bounders.checks import checked_bound
from bnb_qap.bounders.compiled import CompiledBounder
from bnb_qap.bounders.guided import GuidedBound, StrongBounder
from bnb_qap.bounders.protocol import Bound, PreparedBounder
from bnb_qap.kernels.pinned import Callee, pinned, unpinned
from bnb_qap.presolve.capacitated import Capacitated
from bnb_qap.presolve.reduction import Path
from bnb_qap.search.tree.audit import Claim
from bnb_qap.search.tree.dive.loop import DONE, IN_PYTHON, dive
from bnb_qap.search.tree.dive.packing import enter_node, open_nodes
from bnb_qap.search.tree.dive.squaring import Squaring, bound_squared, fold, follow
from bnb_qap.search.tree.dive.tree import Tree
from bnb_qap.search.tree.estimates import sampled
from bnb_qap.search.tree.halving import halves
from bnb_qap.search.tree.job import Job
from bnb_qap.search.tree.node import Counts, Node, Report, Unit
from bnb_qap.system.arrays import Floats, Ints, Records
from bnb_qap.system.stopwatch import Stopwatch
from bnb_qap.system.watch import Cancelled

# The nominal nanoseconds charged for a bound in Python, per pair of the node.
PYTHON_WORK_PER_PAIR = 20_000.0


class Worker:
    """The arrays of one thread, allocated once for all units of a job."""

    def __init__(self, job: Job, signals: Records) -> None:
        self.job = job
        self._path = Path.make(job.root)
        self._tree = pinned(Tree.make(job.root, job.policy, job.symmetry, signals))
        # The path that the bounder sees.
        self._seen = Path.make(job.square) if job.square else self._path
        self._callee, self._squaring = IN_PYTHON, None
        if isinstance(job.bounder, CompiledBounder):
            self._state = pinned(job.bounder.make_state())
            self._callee = Callee.of(job.bounder.bound_node, self._state, self._seen, 0, 0.0)
        if job.square:
            self._squaring = pinned(Squaring.make(job.square, unpinned(self._seen), self._callee))
            squared = Callee.of(bound_squared, self._squaring, self._path, 0, 0.0)
            self._callee = squared if self._callee.routine else IN_PYTHON
        self._fallbacks = 0
        self._random: np.random.Generator | None = None
        self._suggestion: Ints | None = None
        # Children that fix no pair. Each is the base of a later dive.
        self._aside: list[Node] = []

    def run(self, unit: Unit) -> Report:
        """Search below the unit's nodes until its budget is spent or the stop signal is set."""
        tree, path = self._tree, self._path
        cursor, signals, meter = tree.cursor[0], tree.signals[0], path.meter[0]
        self._reset(unit)
        stopwatch = Stopwatch()
        left, waiting = list[Node](), list(unit.nodes[::-1])
        while waiting:
            if signals["stop"] or cursor["nodes"] >= unit.node_limit or meter["work"] >= unit.work:
                break
            if (node := waiting.pop()).bound < signals["cutoff"]:
                left += self._search(node)
                waiting, self._aside = waiting + self._aside[::-1], []
        return self._report(left + waiting[::-1], stopwatch)

    def _report(self, left: list[Node], stopwatch: Stopwatch) -> Report:
        tree = self._tree
        cursor, signals, meter = tree.cursor[0], tree.signals[0], self._path.meter[0]
        return Report(
            suggestion=self._suggestion,
            counts=Counts(
                tree.per_depth.copy(),
                int(cursor["trial_bounds"]),
                self._fallbacks,
                float(meter["work"]),
            ),
            solutions=list(tree.best[tree.best[:, 0] >= 0]),
            cutoff=float(signals["cutoff"]),
            seconds=stopwatch.seconds,
            open_nodes=left,
            root_bound=float(cursor["root_bound"]),
            estimate=(float(cursor["estimated_nodes"]), float(cursor["estimated_work"])),
        )

    def _reset(self, unit: Unit) -> None:
        tree = self._tree
        tree.cursor.fill(0)
        cursor, signals = tree.cursor[0], tree.signals[0]
        cursor["node_limit"], cursor["work_limit"] = unit.node_limit, unit.work
        cursor["root_bound"], cursor["samples"] = unit.root_bound, unit.samples
        tree.best[:, 0], tree.best_costs[:] = -1, math.inf
        tree.best_costs[: len(unit.known)] = unit.known
        self._random = None
        if unit.samples < math.inf:
            self._random = np.random.default_rng(unit.seed)
            cursor["random"] = self._random.integers(2**63)
        if unit.cutoff < signals["cutoff"]:
            signals["cutoff"] = unit.cutoff
        tree.per_depth.fill(0)
        self._path.meter.fill(0)
        self._fallbacks, self._suggestion = 0, None
        if self.job.audit:
            self.job.audit.see_solution(unit.best)

    def _search(self, node: Node) -> list[Node]:
        """Dive below one node, and return what is left open."""
        tree, path = self._tree, self._path
        depth = enter_node(tree, path, node)
        if self._callee.routine:
            dive(tree, path, self._callee, depth, math.nan, math.nan)
            return open_nodes(tree, path)
        if node.pairs == self.job.root_node.pairs:
            tree.cursor["root_bound"] = math.nan  # It may be a later turn of the root.
        # By the size of the nodes that they serve.
        hints: dict[int, Any] = {node.size: node.hint}
        while depth != DONE:
            size, cutoff = path.size - depth, float(tree.signals["cutoff"][0])
            bounder = self._lifting(node, cutoff) if size == node.size else self.job.bounder
            try:
                bound = self._bound(bounder, depth, hints[size], cutoff)
            except Cancelled:
                break
            hints[size - 1] = bound.hint
            if isinstance(bound, GuidedBound) and self._branch_aside(node, depth, bound, cutoff):
                cutoff = -math.inf  # The dive counts the node, and goes on as if it were pruned.
            depth = dive(tree, path, IN_PYTHON, depth, bound.value, cutoff)
            if self.job.audit and tree.best[0, 0] >= 0:
                self.job.audit.see_solution(tree.best[0])
        left = open_nodes(tree, path, depth)
        return [n._replace(hint=hints[n.size]) for n in left] if self.job.strong else left

    def _lifting(self, base: Node, cutoff: float) -> PreparedBounder:
        """The bounder for the base of a dive."""
        job = self.job
        may_lift = job.policy.guided and not self._random and base.pairs != job.root_node.pairs
        if may_lift and isinstance(job.bounder, StrongBounder):
            return job.bounder.lifting(base.bound, cutoff) or job.bounder
        return job.bounder

    def _branch_aside(self, base: Node, depth: int, bound: GuidedBound, cutoff: float) -> bool:
        """List the node again, or its halves, if the bound asks for that. Say if it was done."""
        job, level, cursor = self.job, self._tree.levels[depth], self._tree.cursor[0]
        if not (bound.value < cutoff and job.policy.guided):
            return False
        whole = Node(max(float(level["bound"]), bound.value), 0, b"", float(level["share"]))
        # A root whose hint was dropped would only do the same again.
        is_futile = base.pairs == job.root_node.pairs and base.bound > -math.inf and not base.hint
        if bound.again and not (self._random or is_futile):
            self._aside.append(base._replace(bound=whole.bound, hint=bound.hint))
            return True
        if job.square:
            return False
        children = halves(self._path, depth, whole, bound, cutoff, job.symmetry)
        if self._random:
            self._aside += sampled(children, whole.share, cursor["samples"], self._random)
        else:
            self._aside += children
        return bool(children)

    def _bound(self, bounder: PreparedBounder, depth: int, hint: Any, cutoff: float) -> Bound:
        """Call a bounder in Python, and write what it finds where the dive looks for it."""
        path, size = self._path, self._seen.size - depth
        if self._seen.capacitated:
            bound, weights = self._bound_capacitated(depth, hint, cutoff)
        elif not self._squaring or follow(self._squaring, path, depth):
            bound, weights = self._bound_square(bounder, depth, hint, cutoff)
        else:
            return Bound(math.inf)
        self._fallbacks += bound.fallback
        path.meter["work"] += getattr(bound, "work", PYTHON_WORK_PER_PAIR * size**2)
        self._tree.cursor["guided"] = self._tree.policy.guided and weights is not None
        if weights is not None:
            self._tree.weights[: len(weights), : weights.shape[1]] = weights
        return bound

    def _bound_square(
        self, bounder: PreparedBounder, depth: int, hint: Any, cutoff: float
    ) -> tuple[Bound, Floats | None]:
        path, seen, root, size = self._path, self._seen, self.job.root, self._seen.size - depth
        node = seen.subproblem(depth, hint)
        bound = checked_bound(bounder, node, cutoff)
        if self.job.audit:
            self.job.audit.see_claim(Claim(node, bound, cutoff, *path.fixed[:, :depth].copy()))
        if bound.suggestion is not None:
            whole = seen.completed(depth, bound.suggestion)
            self._suggestion = (
                root.seat_columns[whole[: root.size]] if isinstance(root, Capacitated) else whole
            )
        seen.reduced[depth, :size, :size] = np.asarray(bound.reduced_costs)
        weights = bound.weights if isinstance(bound, GuidedBound) else None
        if self._squaring:
            fold(self._squaring, path, depth)
            last_seats = np.cumsum(path.seats[depth, : path.columns]) - 1
            weights = None if weights is None else weights[: path.size - depth, last_seats]
        return bound, weights

    def _bound_capacitated(
        self, depth: int, hint: Any, cutoff: float
    ) -> tuple[Bound, Floats | None]:
        """The bounder sees all the root's rows, under the node's mask."""
        path = self._path
        if not path.steps["constant"][depth] < math.inf:
            return Bound(math.inf), None
        node = replace(self.job.root, allowed=path.allowed(depth), hint=hint)
        bound = self.job.bounder.bound(node, cutoff)
        free = path.facilities[depth, : path.size - depth]
        if bound.suggestion is not None:
            self._suggestion = bound.suggestion
        reduced = 0.0 if bound.reduced_costs is None else bound.reduced_costs[free]
        path.reduced[depth, : len(free), : path.columns] = reduced
        weights = bound.weights if isinstance(bound, GuidedBound) else None
        return bound, None if weights is None else weights[free]
