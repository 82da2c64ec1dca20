"""The executor that runs units on this process's threads. `cluster` has the one for Dask."""

from bnb_qap.arrays import Records
from bnb_qap.search.tree.job import Job
from bnb_qap.search.tree.node import Report, Unit
from bnb_qap.search.tree.relay import Relay, make_worker
from bnb_qap.search.tree.worker import Worker


class LocalExecutor:
    """The workers of one job, made as they are needed. They share a cutoff through the signals."""

    def __init__(self, job: Job, signals: Records) -> None:
        self.job, self._signals = job, signals
        self._spare: list[Worker | Relay] = []

    def run(self, unit: Unit) -> Report:
        """Carry out a unit on the calling thread. Several threads may do so at once."""
        try:
            worker = self._spare.pop()
        except IndexError:
            worker = make_worker(self.job, self._signals)
        report = worker.run(unit)
        self._spare.append(worker)
        return report
