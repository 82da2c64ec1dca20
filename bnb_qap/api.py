"""The library's functions. They wire the parts together, and import Numba only when called."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from bnb_qap.arrays import Ints
from bnb_qap.bounders import resolve
from bnb_qap.bounders.protocol import Bounder
from bnb_qap.errors import InputError
from bnb_qap.normalise import normalise
from bnb_qap.problem import Problem, allowed_pairs, checked_assignment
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
    initial: ArrayLike | None = None,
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
        A feasible assignment to start from.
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
    if initial is not None:
        ledger.incumbent.offer(ledger.normalised.permutation(_feasible(problem, initial)))
    return run(ledger, resolve(bounder), settings, callback)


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


def _a_problem(problem: Problem) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a Problem, not {type(problem).__name__}: "
            "build one with Problem(flow, distance) or load(path)"
        )
    return problem


def _feasible(problem: Problem, initial: ArrayLike) -> Ints:
    assignment, allowed = checked_assignment(problem, initial), allowed_pairs(problem)
    for facility, location in enumerate(assignment):
        if not allowed[facility, location]:
            raise InputError(
                f"initial puts facility {facility} at location {location}, which is not allowed"
            )
    return assignment
