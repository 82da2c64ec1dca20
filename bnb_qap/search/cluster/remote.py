"""What runs on a Dask worker."""

import pickle
import threading
from collections.abc import Callable
from contextlib import nullcontext
from functools import cache
from importlib import import_module
from typing import Any

import cloudpickle
import distributed

from bnb_qap.search.tree.dive.tree import make_signals
from bnb_qap.search.tree.executor import make_worker
from bnb_qap.search.tree.job import Job
from bnb_qap.search.tree.node import Report, Unit
from bnb_qap.system import watch
from bnb_qap.system.blas import single_threaded_blas
from bnb_qap.system.sources import code_digest


@cache
def release() -> str:
    """The version, and a digest of the code. Bounds from other code cannot be relied on."""
    return f"bnb-qap {import_module('bnb_qap').__version__} (code {code_digest()})"


class Host:
    """One job's state in one worker process."""

    def __init__(self, packed_job: bytes) -> None:
        self._job: Job = pickle.loads(packed_job)
        self._workers: dict[int, tuple[Any, Any]] = {}
        self._turn = nullcontext() if self._job.thread_safe else threading.Lock()
        self._watch = watch.Watch()

    def run(self, packed_unit: bytes) -> Report:
        """Carry out a unit on the calling thread."""
        blas = nullcontext() if self._job.compiled else single_threaded_blas()
        with watch.attached(self._watch), self._turn, blas:
            return self._run(pickle.loads(packed_unit))

    def _run(self, unit: Unit) -> Report:
        if (thread := threading.get_ident()) not in self._workers:
            signals = make_signals()
            self._workers[thread] = make_worker(self._job, signals), signals
        worker, signals = self._workers[thread]
        # A solution from an earlier unit may have been lost with its report, so it must not prune.
        signals["cutoff"] = unit.cutoff
        return worker.run(unit)

    def stop(self) -> None:
        """End the units that still run."""
        for _, signals in list(self._workers.values()):
            signals["stop"] = 1
        self._watch.stop()


def delivery_of(job: Job) -> tuple[Any, Callable[[str, bytes], Report | str]]:
    """A plugin that brings the job once to each worker, and the task that runs a unit there.

    A worker with other code must be able to say so, and may lack any module of ours. So both are
    local definitions, which travel by value, and they use nothing from this module.
    """
    module, own = __name__, release()

    class Delivery(distributed.WorkerPlugin):
        packed_job: bytes
        host = None

        def teardown(self, worker: Any) -> None:
            if self.host:
                self.host.stop()

    def run_unit(plugin: str, packed_unit: bytes) -> Any:
        """The report, or else what the worker has in place of our code."""
        worker = distributed.get_worker()
        delivery = worker.plugins[plugin]
        # The first task unpacks the job, so that the worker's event loop is not held up.
        if delivery.host is None:
            try:
                found = import_module(module).release()
            except (ImportError, AttributeError):
                found = "another release of bnb-qap, or none"
            if found != own:
                return f"the Dask worker {worker.address} has {found}; the search has {own}"
            delivery.host = import_module(module).Host(delivery.packed_job)
        return delivery.host.run(packed_unit)

    delivery = Delivery()
    delivery.packed_job = cloudpickle.dumps(job)
    return delivery, run_unit
