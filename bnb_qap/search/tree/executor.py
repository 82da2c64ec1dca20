"""The executor that runs units on this process's threads. `cluster` has the one for Dask."""

from bnb_qap.search.tree.job import Job
from bnb_qap.search.tree.node import Report, Unit
from bnb_qap.search.tree.node_by_node import NodeByNode
from bnb_qap.search.tree.prover import Prover
from bnb_qap.search.tree.relay import Relay
from bnb_qap.search.tree.worker import Worker
from bnb_qap.system.arrays import Records


def make_worker(job: Job, signals: Records) -> Worker | NodeByNode:
    """The worker that the job calls for."""
    if job.proves:
        return Prover(job, signals)
    return Relay(job, job.fast, signals) if job.fast else Worker(job, signals)


class LocalExecutor:
    """The workers of one job, made as they are needed. They share a cutoff through the signals."""

    def __init__(self, job: Job, signals: Records) -> None:
        self.job, self._signals = job, signals
        self._spare: list[Worker | NodeByNode] = []

    def run(self, unit: Unit) -> Report:
        """Carry out a unit on the calling thread. Several threads may do so at once."""
        try:
            worker = self._spare.pop()
        except IndexError:
            worker = make_worker(self.job, self._signals)
        report = worker.run(unit)
        self._spare.append(worker)
        return report
