"""The library's functions. They wire the parts together, and import Numba only when called."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from bnb_qap.bounders import NAMES, resolve
from bnb_qap.bounders.protocol import Bounder
from bnb_qap.errors import InputError
from bnb_qap.normalise import normalise
from bnb_qap.problem import Problem, placed_pairs
from bnb_qap.result import Progress, Result
from bnb_qap.settings import Settings
from bnb_qap.stopwatch import Stopwatch

if TYPE_CHECKING:
    from bnb_qap.search.root import RootBound


def solve(
    problem: Problem,
    bounder: str | Bounder = "auto",
    time_limit: float | None = None,
    node_limit: int | None = None,
    gap: float = 0.0,
    threads: int | None = None,
    heuristic: bool = True,
    initial: Any = None,
    seed: int = 0,
    callback: Callable[[Progress], bool | None] | None = None,
    *,
    best_first: bool = False,
) -> Result:
    """Find an optimal assignment and prove it, or stop at a limit with a valid bound.

    Parameters
    ----------
    bounder
        A name, or an object that follows the `Bounder` protocol.
    time_limit, node_limit
        Stop after this many seconds (compiling does not count), or nodes.
    gap
        Stop once the assignment is proved to be within this share of the optimum.
    threads
        By default, one for each core. With one thread, a seed repeats its search exactly.
    heuristic
        If False, the tree search alone must find the optimum.
    initial
        An assignment or a mapping to start from, such as an earlier result's. If the problem has
        changed so that it is partial or not allowed, as many of its pairs are kept as can be.
    callback
        Called with a `Progress` on the calling thread, at each new incumbent and a few times a
        second. Return True to stop the search.
    best_first
        Bound one node at a time, always the one with the lowest bound. This is far slower, and
        makes node counts comparable between bounders.
    """
    from bnb_qap.search.ledger import Ledger
    from bnb_qap.search.strategy import run

    stopwatch = Stopwatch()
    settings = Settings(
        time_limit=time_limit,
        node_limit=node_limit,
        gap=gap,
        threads=threads,
        heuristic=heuristic,
        seed=seed,
        best_first=best_first,
    )
    if callback is not None and not callable(callback):
        raise InputError("callback must be a function that takes one argument, the progress")
    ledger = Ledger(normalise(_a_problem(problem)), gap, stopwatch)
    wishes = (
        None
        if initial is None
        else ledger.normalised.wishes(placed_pairs(problem, initial, "initial"))
    )
    return run(ledger, resolve(bounder), settings, callback, wishes)


def lower_bound(
    problem: Problem, bounder: str | Bounder = "sdrms-sum", *, time_limit: float | None = None
) -> float:
    """The bound at the root, rounded to an integer for integer data.

    When maximising it is an upper bound. It is infinite if no assignment is feasible.
    ``"glb"`` gives the textbook Gilmore-Lawler bound. At the time limit, the best valid bound so
    far is returned.
    """
    found = watched_bound(problem, bounder, time_limit, heuristic=False)
    if found.status == "interrupted":
        raise KeyboardInterrupt
    return found.bound


def watched_bound(
    problem: Problem,
    bounder: str | Bounder,
    time_limit: float | None,
    heuristic: bool,
    seed: int = 0,
    callback: Callable[[Progress], bool | None] | None = None,
) -> "RootBound":
    """The root bound with all that the command line shows of it."""
    from bnb_qap.search.ledger import Ledger
    from bnb_qap.search.root import bound_root

    settings = Settings(time_limit=time_limit, heuristic=heuristic, seed=seed)
    ledger = Ledger(normalise(_a_problem(problem)), 0.0, Stopwatch())
    return bound_root(ledger, resolve(bounder), settings, callback)


def precompile() -> None:
    """Compile every kernel into the disk cache, so that no later process has to."""
    flow, distance = np.random.default_rng(0).integers(0, 9, (2, 7, 7))
    problem = Problem(flow, distance)
    for name in NAMES:
        solve(problem, name, node_limit=3, threads=1)
        lower_bound(problem, name)


def _a_problem(problem: Problem) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a Problem, not {type(problem).__name__}: "
            "build one with Problem(flow, distance) or load(path)"
        )
    return problem
