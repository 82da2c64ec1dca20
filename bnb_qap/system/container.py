"""The processor and memory limits of this process's Linux control groups, version 1 or 2.

Joblib and Dask read only some of the places, and miss a limit that is set on a parent group, as
SLURM and systemd do.
"""

import functools
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class Limits(NamedTuple):
    """Cores' worth of processor time, and bytes. Either is infinite if nothing limits it."""

    cores: float
    memory: float


def usable_cores() -> int:
    """The cores on which the process may run, or as many as its quota can keep busy."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return math.ceil(min(cores, limits().cores))


@functools.cache
def limits(root: str = "/") -> Limits:
    """The tightest limits, read once from the file system below `root`."""
    cores = min(map(_cores, _groups(Path(root), "cpu")), default=math.inf)
    memory = min(map(_memory, _groups(Path(root), "memory")), default=math.inf)
    return Limits(cores, memory)


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of the process's group and its parents. A container may see only the top one."""
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                top = root / "sys/fs/cgroup" / (controller if controllers else "")
                group = Path(name.lstrip("/"))
                yield from (top / folder for folder in (group, *group.parents))


def _cores(group: Path) -> float:
    match _numbers(group, "cpu.max") or _numbers(group, "cpu.cfs_quota_us", "cpu.cfs_period_us"):
        case [quota, period] if quota > 0 and period > 0:
            return quota / period
    return math.inf


def _memory(group: Path) -> float:
    found = _numbers(group, "memory.max") or _numbers(group, "memory.limit_in_bytes")
    return min(found, default=math.inf)


def _numbers(group: Path, *files: str) -> list[int]:
    """The numbers in the files: none if one is missing, or says "max"."""
    try:
        return [int(word) for file in files for word in (group / file).read_text().split()]
    except (OSError, ValueError):
        return []
