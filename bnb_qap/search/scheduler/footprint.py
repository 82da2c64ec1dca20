"""How many threads the memory limit has room for."""

import logging
from typing import Any

import numpy as np

from bnb_qap.bounders.guided import StrongBounder
from bnb_qap.search.tree.dive.tree import make_signals
from bnb_qap.search.tree.job import Job
from bnb_qap.search.tree.worker import Worker
from bnb_qap.system.settings import Settings

log = logging.getLogger("bnb_qap")

# Up to this size a thread takes a few megabytes at most, and measuring would slow a solve.
LARGEST_UNMEASURED = 12
# Arrays have room for every depth at full size, and pages that are never written take no memory.
RESIDENT_SHARE = 0.6


def thread_count(job: Job, settings: Settings) -> int:
    """The threads to give a job: those asked for, or else one a core as far as memory allows."""
    wanted = settings.thread_count if job.thread_safe else 1
    if wanted == 1 or settings.threads is not None or job.span <= LARGEST_UNMEASURED:
        return wanted
    each = thread_bytes(job)
    count = max(int(min(wanted, settings.threads_bytes / each)), 1)
    if count < wanted:
        log.info(
            "the memory limit leaves %s %d of %d threads, at %.0f MB each; raise it to use more",
            *(job.name, count, wanted, each / 1e6),
        )
    return count


def thread_bytes(job: Job) -> float:
    """The memory that one more thread takes, roughly."""
    arrays = RESIDENT_SHARE * sum(map(_array_bytes, vars(Worker(job, make_signals())).values()))
    strong = job.bounder.thread_bytes() if isinstance(job.bounder, StrongBounder) else 0.0
    return arrays + strong + (thread_bytes(job.fast) if job.fast else 0.0)


def _array_bytes(workspace: Any) -> int:
    if isinstance(workspace, np.ndarray):
        return workspace.nbytes
    return sum(_array_bytes(getattr(workspace, name)) for name in getattr(workspace, "_fields", ()))
