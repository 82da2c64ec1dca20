"""Keep count of a Dask cluster's threads, and notice workers that will not go on."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

log = logging.getLogger("bnb_qap")

LOST_SCHEDULER = "lost the Dask scheduler"
# Seconds between looks at the cluster, and to wait for the scheduler's answer.
INTERVAL, TIMEOUT = 0.5, 60
# A worker pauses when it is short of memory. Once it runs no task it has little left to free, and
# after this many seconds of that it counts as stuck.
PATIENCE = 15.0
# Dask does not restart a worker that dies as it starts. If the last workers came and went with no
# unit done, the search waits this many seconds for another.
LAST_WAIT = 60.0


def memory_advice(limit: float | None) -> str:
    """A worker's memory limit, beside what it needs."""
    has = f"is {limit / 1e6:,.0f} MB" if limit else "is not set"
    return f"its memory limit {has}, and a worker needs about 500 MB, plus 100 MB a thread"


class ClusterMonitor:
    """Asks the scheduler, on a thread of its own.

    Attributes
    ----------
    threads
        Those of the workers that take tasks.
    failure
        Why the cluster cannot go on, once that is so.
    """

    def __init__(self, client: Any, take_back: Callable[[list[Any]], None]) -> None:
        """`take_back` is given the keys of the tasks that wait on stuck workers."""
        self._client, self._take_back = client, take_back
        self._closed = threading.Event()
        self._paused_since: dict[str, float] = {}
        self._warned: set[str] = set()
        self._known: set[str] = set()
        # The memory limits of the workers that have come since a unit was last done.
        self._unproven: dict[str, float | None] = {}
        self._empty_since: float | None = None
        self.threads = 0
        self.failure: str | None = None
        self._look()
        threading.Thread(target=self._keep_looking, daemon=True).start()

    def note_progress(self) -> None:
        """A unit is done, so the workers that have come are able to work."""
        self._unproven = {}

    def close(self) -> None:
        """Stop asking."""
        self._closed.set()

    def _keep_looking(self) -> None:
        while not self.failure and not self._closed.wait(INTERVAL):
            self._look()

    def _look(self) -> None:
        try:
            everyone, running = ask(self._client, "ncores"), ask(self._client, "ncores_running")
            unchanged = everyone.keys() == running.keys() == self._known
            workers = {} if unchanged else ask(self._client, "identity")["workers"]
            stuck = self._stuck(workers)
            if stuck:
                held = ask(self._client, "processing")
                self._take_back([key for address in stuck for key in held.get(address, ())])
        except Exception:  # However a call fails, the scheduler cannot be reached.
            self.failure = LOST_SCHEDULER
            return
        self.threads = sum(running.values())
        if not unchanged:
            self._note_arrivals(workers)
        if everyone:
            self._empty_since = None
        else:
            self._wait_for_workers()
        if stuck and stuck.keys() == everyone.keys():
            address, limit = stuck.popitem()
            self.failure = (
                f"every Dask worker has paused for lack of memory. One is {address}: "
                f"{memory_advice(limit)}"
            )

    def _note_arrivals(self, workers: dict[str, Any]) -> None:
        for address in workers.keys() - self._known:
            self._unproven[address] = workers[address]["memory_limit"]
        self._known = set(workers)

    def _wait_for_workers(self) -> None:
        if self._empty_since is None:
            self._empty_since = time.monotonic()
            log.warning("the cluster has no workers; waiting for one")
        elif (gone := list(self._unproven.items())) and (
            time.monotonic() - self._empty_since >= LAST_WAIT
        ):
            address, limit = gone[-1]
            self.failure = (
                "the Dask workers died before they did any work, perhaps for lack of memory, and "
                f"none came back. The last was {address}: {memory_advice(limit)}"
            )

    def _stuck(self, workers: dict[str, Any]) -> dict[str, float | None]:
        """The memory limits of the workers that have been paused and idle for too long."""
        paused = {address: w for address, w in workers.items() if w["status"] == "paused"}
        for address in paused.keys() - self._warned:
            advice = memory_advice(paused[address]["memory_limit"])
            log.warning("the Dask worker %s has paused: %s", address, advice)
        self._warned |= paused.keys()
        now = time.monotonic()
        self._paused_since = {
            address: self._paused_since.get(address, now)
            for address, worker in paused.items()
            if not worker["metrics"].get("task_counts", {}).get("executing")
        }
        return {
            address: paused[address]["memory_limit"]
            for address, since in self._paused_since.items()
            if now - since >= PATIENCE
        }


def ask(client: Any, question: str) -> Any:
    """The scheduler's answer. The client's own methods would wait for it without end."""
    return client.sync(getattr(client.scheduler, question), callback_timeout=TIMEOUT)
