"""Run the tree under the strong bound, and hand a fast one the subtrees that it ends sooner.

The fast bound gets a short try at a node, and its work is thrown away unless it ends the subtree.
So a near miss cannot grow into millions of nodes. Tries go on at the sizes at which they pay.
"""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from bnb_qap.arrays import Records
from bnb_qap.bounders.guided import StrongBounder
from bnb_qap.search.tree.job import Job
from bnb_qap.search.tree.node import Counts, Node, Report, Unit, root_node
from bnb_qap.search.tree.worker import Worker
from bnb_qap.system.stopwatch import Stopwatch

# Nodes of one size, with about as many pairs left, share a credit of tries. One that ends its
# subtree earns what it saves; each strong node earns a little, so that tries go on now and then.
FIRST_CREDIT, WIN, TRICKLE, MOST_CREDIT = 1.0, 2.0, 0.05, 8.0


class Relay:
    """A worker with two bounds."""

    def __init__(self, job: Job, fast: Job, signals: Records) -> None:
        assert isinstance(job.bounder, StrongBounder)
        self._root, self._node_work, self._signals = job.root, job.bounder.node_work, signals
        self._strong, self._fast = Worker(job, signals), Worker(fast, signals)
        self._try_share = job.try_share
        self._idle = (job.square or job.root).size - job.root.size
        self._credit: dict[tuple[int, int], float] = defaultdict(lambda: FIRST_CREDIT)
        self._root_pairs = root_node(job.root.allowed).pairs

    def run(self, unit: Unit) -> Report:
        """Like `Worker.run`. A sample sees only the strong bound."""
        if unit.samples < math.inf:
            return self._strong.run(unit)
        stopwatch, counts = Stopwatch(), Counts(np.zeros(self._root.size, np.int64))
        parts, stack = list[Report](), list(unit.nodes[::-1])
        while stack and not (parts and self._must_return(unit, counts)):
            rest = replace(unit, node_limit=unit.node_limit - counts.nodes)
            for part in self._treat(rest, stack.pop()):
                parts.append(part)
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
        )

    def _must_return(self, unit: Unit, counts: Counts) -> bool:
        asked = self._signals["stop"][0] or self._signals["idle"][0]
        return bool(asked) or counts.work >= unit.work or counts.nodes >= unit.node_limit

    def _treat(self, unit: Unit, node: Node) -> list[Report]:
        """End a node's subtree with the fast bound, or else bound the node with the strong one."""
        unit, size, reports = replace(unit, nodes=(node,)), node.size, []
        kind = size, int.from_bytes(node.pairs).bit_count().bit_length()
        if self._credit[kind] >= 1 and node.pairs != self._root_pairs:
            tried = self._fast.run(
                replace(unit, work=self._try_share * self._node_work(size + self._idle))
            )
            if not tried.open_nodes:
                self._credit[kind] = min(self._credit[kind] + WIN, MOST_CREDIT)
                return [tried]
            self._credit[kind] -= 1
            spent = tried.counts
            aside = Counts(0 * spent.per_depth, spent.bounds, 0, spent.work)
            reports.append(replace(tried, counts=aside, open_nodes=[]))
        self._credit[kind] += TRICKLE
        return [*reports, self._strong.run(replace(unit, node_limit=1))]


def make_worker(job: Job, signals: Records) -> Worker | Relay:
    """The worker that the job calls for."""
    return Relay(job, job.fast, signals) if job.fast else Worker(job, signals)
