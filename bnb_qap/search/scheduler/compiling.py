"""Compile the kernels in bundles, on two cores, and only once they are worth the wait.

Numba compiles on one thread. So a second process takes some of the bundles, and hands them over
through the disk cache. If it fails, they are compiled here when they are first called.
"""

import os
import pkgutil
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bnb_qap.bounders import AUTO, builtin_name, registry
from bnb_qap.bounders.forms import bundle_for, shape_of
from bnb_qap.bounders.protocol import Bounder
from bnb_qap.bounders.registry import BASIC, BUILTINS, Bundle
from bnb_qap.kernels import cache
from bnb_qap.presolve.capacitated import unequal_loads
from bnb_qap.presolve.normalised import Normalised
from bnb_qap.search.heuristic.choice import is_annealed
from bnb_qap.search.scheduler import exercises
from bnb_qap.system import watch
from bnb_qap.system.stopwatch import COMPILER


def _bundle(module: str, entry: str, seconds: float, exercise: str) -> Bundle:
    return Bundle(f"bnb_qap.{module}", entry, seconds, f"{exercises.__name__}:{exercise}")


BUNDLES = {
    "tree": _bundle("search.tree.dive.loop", "dive", 4.0, "tree"),
    "heuristic": _bundle("search.heuristic.swaps", "run_walk", 2.5, "swaps"),
    "wide": _bundle("search.heuristic.swaps", "run_wide_walk", 2.5, "wide_swaps"),
    "capacitated": _bundle(*registry.CAPACITATED_ENTRY, 3.0, "capacitated_tree"),
    "moves": _bundle("search.heuristic.moves", "run_walk", 2.0, "moves"),
    "repair": _bundle("search.heuristic.annealing.repair", "repair", 3.0, "repair"),
    "cooling": _bundle("search.heuristic.annealing.cooling", "cool", 3.0, "cooling"),
    "squaring": _bundle("search.tree.dive.squaring", "follow", 1.5, "squared_tree"),
    **registry.BUNDLES,
    **registry.CAPACITATED_BUNDLES,
}
# What the second process takes to start, and how often it is looked at.
START_SECONDS, POLL = 0.5, 0.02


def bundles_for(bounder: Bounder | None, heuristic: bool, normalised: Normalised) -> list[str]:
    """The bundles that a solve with this bounder is sure to need."""
    name, bundles, capacitated = builtin_name(bounder), ["tree"], normalised.is_capacitated
    if normalised.is_sparse:
        return ["repair", "cooling"]
    if heuristic and is_annealed(normalised):
        bundles += ["repair", "cooling"]
    elif heuristic:
        bundles.append("moves" if capacitated else "heuristic")
    if name in (AUTO, BASIC):
        bundles.append("capacitated" if capacitated else BUILTINS[BASIC].bundle)
        if name == BASIC and unequal_loads(normalised.root):
            bundles.append("priced")
    elif name in BUILTINS:
        bundles.append(bundle_for(BUILTINS[name].bundle, shape_of(normalised.root)))
    return bundles


def is_loaded(names: Iterable[str]) -> bool:
    """Whether this process has the bundles at hand."""
    entries = (getattr(sys.modules.get(BUNDLES[n].module), BUNDLES[n].entry, None) for n in names)
    return all(entry and entry.overloads for entry in entries)


def missing(names: Iterable[str]) -> list[str]:
    """The bundles that would have to be compiled."""
    return [n for n in names if not (is_loaded([n]) or cache.holds(*BUNDLES[n][:2]))]


def compile_bundles(names: Iterable[str], cores: int) -> None:
    """Compile the bundles that are missing."""
    if not (wanted := missing(names)):
        return
    own, others = _divided(wanted) if cores > 1 else (wanted, [])
    with COMPILER.busy(), _second_process(others) as second:
        for done, name in enumerate(own if second else wanted):
            COMPILER.doing = f"{name}, bundle {done + 1} of {len(wanted)}"
            exercise(name)
        while second and second.poll() is None:
            COMPILER.doing = f"{', '.join(missing(others)) or others[-1]}, on the other core"
            with suppress(subprocess.TimeoutExpired):
                second.wait(POLL)
        watch.check()


def seconds_to_compile(names: Iterable[str]) -> float:
    """About how long the missing bundles would take, on one core."""
    return sum(BUNDLES[name].seconds for name in missing(names))


def _divided(names: list[str]) -> tuple[list[str], list[str]]:
    """Two shares that take about equally long."""
    shares: tuple[list[str], list[str]] = [], []
    seconds = [0.0, START_SECONDS]
    for name in sorted(names, key=lambda name: -BUNDLES[name].seconds):
        lighter = int(seconds[1] < seconds[0])
        shares[lighter].append(name)
        seconds[lighter] += BUNDLES[name].seconds
    return shares


@contextmanager
def _second_process(names: list[str]) -> Iterator["subprocess.Popen[bytes] | None"]:
    """A process that compiles these bundles. It ends with the block, the search or this process."""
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


def exercise(name: str) -> None:
    """Call a bundle's kernels as a search would."""
    root, is_capacitated = exercises.small_root(), name in registry.CAPACITATED_BUNDLES
    pkgutil.resolve_name(BUNDLES[name].exercise)(
        exercises.constrained(root).root if is_capacitated else root
    )


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    for _name in sys.argv[1:]:
        exercise(_name)
