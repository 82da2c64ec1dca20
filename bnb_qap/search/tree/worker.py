"""Carry out units of work."""

import math
from typing import Any

import numpy as np

from bnb_qap.arrays import Ints, Records
from bnb_qap.bounders.checks import checked_bound
from bnb_qap.bounders.compiled import CompiledBounder
from bnb_qap.bounders.protocol import Bound
from bnb_qap.kernels.pinned import Callee, pinned
from bnb_qap.plain.reduction import Path
from bnb_qap.search.tree.dive.loop import DONE, IN_PYTHON, dive
from bnb_qap.search.tree.dive.packing import enter_node, open_nodes
from bnb_qap.search.tree.dive.tree import Tree
from bnb_qap.search.tree.job import Job, Screen
from bnb_qap.search.tree.node import Counts, Node, Report, Unit, without_pairs
from bnb_qap.system.stopwatch import Stopwatch

# The nominal nanoseconds charged for a bound in Python, per pair of the node.
PYTHON_WORK_PER_PAIR = 20_000.0


class Worker:
    """The arrays of one thread, allocated once for all units of a job."""

    def __init__(self, job: Job, signals: Records) -> None:
        self.job = job
        self._path = pinned(Path.make(job.root))
        self._tree = pinned(Tree.make(job.root, job.rules, job.symmetry, signals))
        self._callee = IN_PYTHON
        if isinstance(job.bounder, CompiledBounder):
            self._state = pinned(job.bounder.make_state())
            self._callee = Callee.of(job.bounder.bound_node, self._state, self._path, 0, 0.0)
        self._fallbacks = 0
        self._suggestion: Ints | None = None

    def run(self, unit: Unit) -> Report:
        """Search below the unit's nodes until its budget is spent or the stop signal is set."""
        tree, path = self._tree, self._path
        cursor, signals, meter = tree.cursor[0], tree.signals[0], path.meter[0]
        self._reset(unit)
        stopwatch = Stopwatch()
        left: list[Node] = []
        for index, node in enumerate(unit.nodes):
            if signals["stop"] or cursor["nodes"] >= unit.node_limit or meter["work"] >= unit.work:
                left += unit.nodes[index:]
                break
            if node.bound < signals["cutoff"]:
                self._search(enter_node(tree, path, node))
                left += open_nodes(tree, path)
        return self._report(left, stopwatch)

    def screen(self, unit: Unit, screen: Screen, patience: float) -> Report:
        """Bound the unit's one node with a costly bound, and drop pairs. Do not branch."""
        tree, path, (node,) = self._tree, self._path, unit.nodes
        self._reset(unit)
        stopwatch, depth = Stopwatch(), enter_node(tree, path, node)
        if depth == DONE:
            return self._report([], stopwatch)
        reduced, cutoff = path.subproblem(depth), float(tree.signals["cutoff"][0])
        bound, path.meter["work"] = screen.bound_within(reduced, cutoff, unit.work, patience)
        tree.per_depth[depth] += 1
        self._note(bound, depth)
        if bound.value >= cutoff:
            return self._report([], stopwatch)
        hopeless = np.argwhere(bound.value + np.asarray(bound.reduced_costs) >= cutoff).T
        rest = without_pairs(node, reduced.facilities[hopeless[0]], reduced.locations[hopeless[1]])
        return self._report([rest._replace(bound=max(node.bound, bound.value))], stopwatch)

    def _report(self, left: list[Node], stopwatch: Stopwatch) -> Report:
        tree = self._tree
        cursor, signals, meter = tree.cursor[0], tree.signals[0], self._path.meter[0]
        return Report(
            suggestion=self._suggestion,
            counts=Counts(
                tree.per_depth.copy(), int(cursor["trials"]), self._fallbacks, float(meter["work"])
            ),
            solution=tree.best.copy() if cursor["best_cost"] < math.inf else None,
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
        cursor["best_cost"], cursor["root_bound"] = math.inf, unit.root_bound
        cursor["samples"] = unit.samples
        if unit.samples < math.inf:
            cursor["random"] = np.random.default_rng(unit.seed).integers(2**63)
        if unit.cutoff < signals["cutoff"]:
            signals["cutoff"] = unit.cutoff
        tree.per_depth.fill(0)
        self._path.meter.fill(0)
        self._fallbacks, self._suggestion = 0, None

    def _search(self, depth: int) -> None:
        if self._callee.routine:
            dive(self._tree, self._path, self._callee, depth, math.nan, math.nan)
        else:
            self._dive_in_python(depth)

    def _note(self, bound: Bound, depth: int) -> None:
        self._fallbacks += bound.fallback
        if bound.suggestion is not None:
            self._suggestion = self._path.completed(depth, bound.suggestion)

    def _dive_in_python(self, depth: int) -> None:
        tree, path = self._tree, self._path
        hints: dict[int, Any] = {}
        while depth != DONE:
            node = path.subproblem(depth, hints.get(depth - 1))
            cutoff = float(tree.signals["cutoff"][0])
            bound = checked_bound(self.job.bounder, node, cutoff)
            hints[depth] = bound.hint
            self._note(bound, depth)
            path.reduced[depth, : node.size, : node.size] = np.asarray(bound.reduced_costs)
            path.meter["work"] += PYTHON_WORK_PER_PAIR * node.size**2
            depth = dive(tree, path, IN_PYTHON, depth, bound.value, cutoff)
