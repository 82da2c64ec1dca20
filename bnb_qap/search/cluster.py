"""A crew of Dask workers."""

import logging
import pickle
import threading
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, nullcontext, suppress
from importlib.metadata import version
from typing import Any

from bnb_qap.errors import ClusterError, InputError
from bnb_qap.search.blas import single_threaded_blas
from bnb_qap.search.cascade import make_worker
from bnb_qap.search.crew import LONGEST_UNIT, UNIT_SHARE
from bnb_qap.search.dive.tree import make_signals
from bnb_qap.search.node import Report, Unit
from bnb_qap.search.worker import Job

try:
    import cloudpickle
    import distributed
except ImportError:
    raise InputError('a cluster needs Dask: pip install "dask[distributed]"') from None

log = logging.getLogger("bnb_qap")

# In nominal nanoseconds. A unit this long hides a round trip through the scheduler.
SHORTEST_UNIT = 1e8
# The longest unit grows by this much with each slot, so that the coordinator keeps up.
WORK_PER_SLOT = 2e7
# Seconds between looks at the cluster's size, and to wait for the scheduler to answer.
CENSUS_INTERVAL, TIMEOUT = 0.5, 10


class _Host:
    """One job's state in one worker process."""

    def __init__(self, packed_job: bytes, release: str) -> None:
        if release != version("bnb-qap"):
            raise ClusterError(
                f"a worker has bnb-qap {version('bnb-qap')}; the search has {release}"
            )
        self.job: Job = pickle.loads(packed_job)
        self.workers: dict[int, tuple[Any, Any]] = {}
        self.turn = nullcontext() if self.job.thread_safe else threading.Lock()

    def run(self, unit: Unit) -> Report:
        if (thread := threading.get_ident()) not in self.workers:
            signals = make_signals()
            self.workers[thread] = make_worker(self.job, signals), signals
        worker, signals = self.workers[thread]
        # A solution from an earlier unit may have been lost with its report, so it must not prune.
        signals["cutoff"] = unit.cutoff
        with self.turn, nullcontext() if self.job.compiled else single_threaded_blas():
            return worker.run(unit)


class _Delivery(distributed.WorkerPlugin):
    """Brings the job once to each worker, also to those that join later."""

    def __init__(self, job: Job) -> None:
        self._packed_job, self._release = cloudpickle.dumps(job), version("bnb-qap")
        self._host: _Host | None = None

    def host(self) -> _Host:
        """Unpacked by the first task, so that the worker's event loop is not held up."""
        if self._host is None:
            self._host = _Host(self._packed_job, self._release)
        return self._host

    def teardown(self, worker: Any) -> None:
        for _, signals in list(self._host.workers.values()) if self._host else ():
            signals["stop"] = 1


def run_unit(delivery: str, unit: Unit) -> Report:
    """The task that runs on a Dask worker."""
    return distributed.get_worker().plugins[delivery].host().run(unit)


class Cluster:
    """Sends units to Dask workers, which may join, leave or die at any time."""

    def __init__(self, client: Any, job: Job) -> None:
        self._client, self._name = client, f"bnb-qap-{uuid.uuid4().hex}"
        self._executor = client.get_executor(pure=False)
        self._closed, self._lost = threading.Event(), False
        self._threads = 0
        try:
            client.register_plugin(_Delivery(job), name=self._name)
            self._threads = sum(client.nthreads().values())
        except OSError as error:
            raise ClusterError(f"lost the Dask scheduler: {error}") from None
        if not self._threads:
            log.warning("the cluster has no workers yet; waiting for one")
        threading.Thread(target=self._take_census, daemon=True).start()

    @property
    def slots(self) -> int:
        """The cluster's threads. Raises `ClusterError` once the scheduler is lost."""
        if self._lost or self._client.status != "running":
            self._lost = True
            raise ClusterError("lost the Dask scheduler")
        return max(self._threads, 1)

    def budget(self, work_so_far: float, open_nodes: int) -> float:
        """While nodes are scarce, units are short: they come back split, before workers idle."""
        if open_nodes < self.slots:
            return SHORTEST_UNIT
        longest = max(LONGEST_UNIT, WORK_PER_SLOT * self.slots)
        return min(max(UNIT_SHARE * work_so_far / self.slots, SHORTEST_UNIT), longest)

    def submit(self, unit: Unit) -> Future[Report]:
        """Send a unit. Dask itself runs it again if its worker dies."""
        try:
            return self._executor.submit(run_unit, self._name, unit)
        except Exception:
            if self._client.status == "running":
                raise
            raise ClusterError("lost the Dask scheduler") from None

    def report_of(self, future: Future[Report]) -> Report | None:
        """None if Dask gave the unit up: too many workers died with it, or it was cut off."""
        try:
            return future.result()
        except (CancelledError, distributed.KilledWorker, distributed.comm.CommClosedError):
            return None
        except Exception:
            if self._client.status == "running":
                raise
            return None

    def close(self) -> None:
        """Stop the units that still run, and take the job off the workers."""
        self._closed.set()
        with suppress(Exception):  # The scheduler may be gone, and then there is nothing to tidy.
            if not self._lost:
                self._executor.shutdown(wait=False)
                self._client.unregister_worker_plugin(self._name)

    def _take_census(self) -> None:
        while not self._closed.wait(CENSUS_INTERVAL):
            try:
                answer = self._client.sync(
                    self._client.scheduler.ncores, callback_timeout=6 * TIMEOUT
                )
            except Exception:  # However the call fails, the scheduler cannot be reached.
                self._lost = True
                return
            self._threads = sum(answer.values())


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at this address, for the command line."""
    # Dask logs a traceback for each try at reconnecting, which would bury the one clear error.
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        yield client
    finally:
        with suppress(Exception):  # As above.
            client.close(timeout=2)
