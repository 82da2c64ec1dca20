"""Carry out a unit depth-first in Python, where something is to be done at each node."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from bnb_qap.search.tree.node import Counts, Report, Unit
from bnb_qap.search.tree.worker import Worker
from bnb_qap.system.arrays import Records
from bnb_qap.system.stopwatch import Stopwatch


class NodeByNode(ABC):
    """It stands in for a `Worker`."""

    def __init__(self, worker: Worker, signals: Records) -> None:
        self._worker, self._signals = worker, signals

    def run(self, unit: Unit) -> Report:
        """Like `Worker.run`. A sample goes to the worker whole."""
        if unit.samples < math.inf:
            return self._worker.run(unit)
        stopwatch, counts = Stopwatch(), Counts(np.zeros(self._worker.job.root.size, np.int64))
        parts, stack = list[Report](), list(unit.nodes[::-1])
        while stack and not (parts and self._must_return(unit, counts)):
            rest = replace(unit, nodes=(stack.pop(),), node_limit=unit.node_limit - counts.nodes)
            for part in self._treat(rest):
                parts.append(replace(part, open_nodes=[]))
                counts += part.counts
                stack += part.open_nodes[::-1]
        return Report(
            counts=counts,
            cutoff=min(part.cutoff for part in parts),
            seconds=stopwatch.seconds,
            solutions=[solution for part in parts for solution in part.solutions],
            open_nodes=stack,
            root_bound=next(
                (p.root_bound for p in parts if not math.isnan(p.root_bound)), math.nan
            ),
            suggestion=next((p.suggestion for p in parts if p.suggestion is not None), None),
            notes=tuple(note for part in parts for note in part.notes),
        )

    def _must_return(self, unit: Unit, counts: Counts) -> bool:
        asked = self._signals["stop"][0] or self._signals["idle"][0]
        return bool(asked) or counts.work >= unit.work or counts.nodes >= unit.node_limit

    @abstractmethod
    def _treat(self, unit: Unit) -> list[Report]:
        """Settle the unit's one node, or leave its children open."""
