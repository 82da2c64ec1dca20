"""Who carries out units: the seam between the coordinator and its threads or its cluster."""

from concurrent.futures import Future
from typing import Protocol

from bnb_qap.arrays import Records
from bnb_qap.search.running.pool import Pool
from bnb_qap.search.tree.job import Job
from bnb_qap.search.tree.node import Report, Unit
from bnb_qap.search.tree.relay import Relay, make_worker
from bnb_qap.search.tree.worker import Worker

# A unit's budget is this share of all work so far, within limits. Long units waste less on
# starting cold; short ones keep the order closer to best-first and the bound up to date.
UNIT_SHARE = 0.1
SHORTEST_UNIT, LONGEST_UNIT = 5e6, 1e9


class Crew(Protocol):
    """Runs the units of one job."""

    @property
    def slots(self) -> int:
        """How many units to keep under way."""
        ...

    def budget(self, work_so_far: float, open_nodes: int) -> float:
        """The work to ask of the next unit."""
        ...

    def submit(self, unit: Unit) -> Future[Report]:
        """Start a unit."""
        ...

    def report_of(self, future: Future[Report]) -> Report | None:
        """The report of a unit that has ended, or None if the unit was lost."""
        ...


class Threads:
    """Workers in this process. They share the cutoff, and can be asked to share their nodes."""

    def __init__(self, job: Job, pool: Pool, signals: Records, slots: int) -> None:
        self._job, self._pool, self._signals, self.slots = job, pool, signals, slots
        self._spare: list[Worker | Relay] = []

    def budget(self, work_so_far: float, open_nodes: int) -> float:
        """A share of the work so far."""
        return min(max(UNIT_SHARE * work_so_far / self.slots, SHORTEST_UNIT), LONGEST_UNIT)

    def submit(self, unit: Unit) -> Future[Report]:
        """Start a unit on a thread of the pool."""
        return self._pool.submit(self._run, unit)

    def report_of(self, future: Future[Report]) -> Report:
        """A thread loses nothing, and its errors are the caller's."""
        return future.result()

    def _run(self, unit: Unit) -> Report:
        try:
            worker = self._spare.pop()
        except IndexError:
            worker = make_worker(self._job, self._signals)
        report = worker.run(unit)
        self._spare.append(worker)
        return report
