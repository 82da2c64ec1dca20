"""Run the tree under the strong bound, and hand a fast one the subtrees that it ends sooner.

The fast bound gets a short try at a node, and its work is thrown away unless it ends the subtree.
So a near miss cannot grow into millions of nodes. Tries go on at the sizes at which they pay.
"""

from collections import defaultdict
from dataclasses import replace

from bnb_qap.bounders.guided import StrongBounder
from bnb_qap.search.tree.job import Job
from bnb_qap.search.tree.node import Counts, Report, Unit
from bnb_qap.search.tree.node_by_node import NodeByNode
from bnb_qap.search.tree.worker import Worker
from bnb_qap.system.arrays import Records

# Nodes of one size, with about as many pairs left, share a credit of tries. One that ends its
# subtree earns what it saves; each strong node earns a little, so that tries go on now and then.
FIRST_CREDIT, WIN, TRICKLE, MOST_CREDIT = 1.0, 2.0, 0.05, 8.0


class Relay(NodeByNode):
    """A worker with two bounds. A sample sees only the strong one."""

    def __init__(self, job: Job, fast: Job, signals: Records) -> None:
        assert isinstance(job.bounder, StrongBounder)
        super().__init__(Worker(job, signals), signals)
        self._node_work, self._fast = job.bounder.node_work, Worker(fast, signals)
        self._try_share = job.try_share
        self._idle = (job.square or job.root).size - job.root.size
        self._credit: dict[tuple[int, int], float] = defaultdict(lambda: FIRST_CREDIT)

    def _treat(self, unit: Unit) -> list[Report]:
        """End a node's subtree with the fast bound, or else bound the node with the strong one."""
        node, size, reports = unit.nodes[0], unit.nodes[0].size, []
        kind = size, int.from_bytes(node.pairs).bit_count().bit_length()
        if self._credit[kind] >= 1 and node.pairs != self._worker.job.root_node.pairs:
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
        return [*reports, self._worker.run(replace(unit, node_limit=1))]
