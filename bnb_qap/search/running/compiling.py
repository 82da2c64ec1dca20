"""Compile the kernels in parts, on two cores, and only once they are worth the wait.

Numba compiles on one thread. So a second process takes some of the parts, and hands them over
through the disk cache. If it fails, they are compiled here when they are first called.
"""

import math
import os
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Ints
from bnb_qap.bounders import named
from bnb_qap.bounders.protocol import Bound
from bnb_qap.kernels import cache
from bnb_qap.plain.matrices import fix_pairs
from bnb_qap.plain.normalise import normalise
from bnb_qap.problem import Problem
from bnb_qap.search.heuristic.schedule import heuristic_for
from bnb_qap.search.heuristic.swaps import Swaps
from bnb_qap.search.tree.dive.tree import make_signals
from bnb_qap.search.tree.job import make_job
from bnb_qap.search.tree.node import Unit, root_node
from bnb_qap.search.tree.symmetry import find_symmetry
from bnb_qap.search.tree.worker import Worker
from bnb_qap.settings import Settings
from bnb_qap.subproblem import Subproblem
from bnb_qap.system import watch
from bnb_qap.system.stopwatch import COMPILER


class Part(NamedTuple):
    """Kernels that compile together: the module and name of their main entry, and the seconds."""

    module: str
    entry: str
    seconds: float


PARTS = {
    "tree": Part("bnb_qap.search.tree.dive.loop", "dive", 4.5),
    "heuristic": Part("bnb_qap.search.heuristic.swaps", "run_walk", 2.5),
    "wide": Part("bnb_qap.search.heuristic.swaps", "run_wide_walk", 2.5),
    "glb": Part("bnb_qap.bounders.glb", "_bound", 2.5),
    "qpb": Part("bnb_qap.bounders.qpb.bounder", "_bound", 7.0),
    "rlt1": Part("bnb_qap.bounders.rlt1", "_bound", 2.5),
    "sdrms": Part("bnb_qap.bounders.sdrms.native", "bound_node", 8.0),
    "seated": Part("bnb_qap.bounders.seated", "_bound", 2.0),
    "moves": Part("bnb_qap.search.heuristic.moves", "run_walk", 1.5),
    "squaring": Part("bnb_qap.search.tree.dive.squaring", "follow", 1.5),
    "dnn": Part("bnb_qap.bounders.dnn.start", "_delete_and_scale", 11.0),
}
# What the second process takes to start, and how often it is looked at.
START_SECONDS, POLL = 0.5, 0.02
OWED_FILE = "seconds-searched-without"


def parts_for(bounder: str | None, heuristic: bool, seated: bool = False) -> list[str]:
    """The parts that a solve with this bounder of our own, or with a user's, is sure to need."""
    own = "glb" if bounder == "auto" else (bounder or "").partition("-")[0]
    parts = ["tree", *["heuristic"] * heuristic, *[own] * (own in PARTS)]
    return [{"glb": "seated", "heuristic": "moves"}.get(p, p) for p in parts] if seated else parts


def is_loaded(names: Iterable[str]) -> bool:
    """Whether this process has the parts at hand."""
    entries = (getattr(sys.modules.get(PARTS[n].module), PARTS[n].entry, None) for n in names)
    return all(entry and entry.overloads for entry in entries)


def missing(names: Iterable[str]) -> list[str]:
    """The parts that would have to be compiled."""
    return [n for n in names if not (is_loaded([n]) or cache.holds(*PARTS[n][:2]))]


def compile_parts(names: Iterable[str], cores: int) -> None:
    """Compile the parts that are missing."""
    if not (wanted := missing(names)):
        return
    own, others = _divided(wanted) if cores > 1 else (wanted, [])
    with COMPILER.busy(), _second_process(others) as second:
        for done, name in enumerate(own if second else wanted):
            COMPILER.doing = f"{name}, part {done + 1} of {len(wanted)}"
            exercise(name)
        while second and second.poll() is None:
            COMPILER.doing = f"{', '.join(missing(others)) or others[-1]}, on the other core"
            with suppress(subprocess.TimeoutExpired):
                second.wait(POLL)
        watch.check()


class Owed:
    """The seconds that searches have spent without the stronger bounders, over all processes.

    Compiling is put off until they add up to its own time. That loses at most as much again.
    """

    _here = 0.0

    @classmethod
    def seconds_left(cls, names: list[str]) -> float:
        """How much longer searches may go on without these parts."""
        return max((PARTS[name].seconds for name in missing(names)), default=0.0) - cls._read()

    @classmethod
    def add(cls, seconds: float) -> None:
        """Count one more search."""
        cls._here = cls._read() + seconds
        if folder := cache.writable_folder():
            with suppress(OSError):
                (folder / OWED_FILE).write_text(str(cls._here))

    @classmethod
    def _read(cls) -> float:
        with suppress(OSError, ValueError):
            if folder := cache.writable_folder():
                return max(cls._here, float((folder / OWED_FILE).read_text()))
        return cls._here


def _divided(names: list[str]) -> tuple[list[str], list[str]]:
    """Two shares that take about equally long."""
    shares: tuple[list[str], list[str]] = [], []
    seconds = [0.0, START_SECONDS]
    for name in sorted(names, key=lambda name: -PARTS[name].seconds):
        lighter = int(seconds[1] < seconds[0])
        shares[lighter].append(name)
        seconds[lighter] += PARTS[name].seconds
    return shares


@contextmanager
def _second_process(names: list[str]) -> Iterator["subprocess.Popen[bytes] | None"]:
    """A process that compiles these parts. It ends with the block, the search or this process."""
    second = _started(names)
    if second is None:
        yield None
        return

    def end() -> None:
        second.kill()
        second.wait()

    with second, watch.current().on_stop(end):
        try:
            watch.check()
            yield second
        finally:
            end()


def _started(names: list[str]) -> "subprocess.Popen[bytes] | None":
    # In a program that embeds Python, `sys.executable` is that program.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if not (names and is_python and cache.writable_folder()) or getattr(sys, "frozen", False):
        return None
    # Imports pass over entries that are not text.
    folders = [entry for entry in sys.path if entry and isinstance(entry, str)]
    search_path = os.pathsep.join([str(Path(cache.__file__).parents[2]), *folders])
    with suppress(OSError, ValueError):
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *names],
            env=os.environ | {"PYTHONPATH": search_path},
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
    return None


def _end_with_the_parent() -> None:
    """The pipe on standard input closes when the parent ends, however it does."""
    os.read(0, 1)
    os._exit(1)


class _NoBound:
    """Lets the tree's kernels run without those of any bounder."""

    def prepare(self, root: Subproblem) -> "_NoBound":
        return self

    def bound(self, node: Subproblem, cutoff: float) -> Bound:
        return Bound(0.0)


def exercise(name: str) -> None:
    """Call a part's kernels as a search would."""
    flow, distance = np.random.default_rng(0).integers(1, 9, (2, 4, 4))
    capacity = 2 if name in ("seated", "moves", "squaring") else 1
    normalised = normalise(Problem(flow, distance, capacity=capacity))
    root = normalised.root
    if name in ("tree", "seated", "squaring"):
        bounder = named("glb") if name == "seated" else _NoBound()
        job = make_job(normalised, bounder, find_symmetry(root, False), Settings())
        unit = Unit((root_node(root.allowed),), normalised.precision.ceiling, node_limit=1)
        Worker(job, make_signals()).run(unit)
    elif name in ("heuristic", "moves"):
        heuristic_for(normalised, 0).run(1.0, make_signals())
    elif name == "wide":
        _exercise_wide_walk(root)
    elif name == "dnn":
        _exercise_dnn(flow)
    else:
        named({"sdrms": "sdrms-one"}.get(name, name)).prepare(root).bound(root, math.inf)


def _exercise_wide_walk(root: Subproblem) -> None:
    """One flow dwarfs all others."""
    flow = root.flow.copy()
    flow[0, 1] = 1e12
    walker = Swaps(replace(root, flow=flow), root.size, may_be_wide=True)
    walker.walk(root.locations.copy(), 1, np.random.default_rng(0), make_signals())


def _exercise_dnn(flow: Ints) -> None:
    """Locations on a line have cuts, and a child has a warm start."""
    places = np.arange(len(flow))
    root = normalise(Problem(flow, np.abs(places[:, None] - places))).root
    prepared, child = named("dnn").prepare(root), fix_pairs(root, places[:1], places[:1])
    prepared.bound(replace(child, hint=prepared.bound(root, math.inf).hint), math.inf)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    for _name in sys.argv[1:]:
        exercise(_name)
