"""The library's functions. They wire the parts together, and import Numba only when called."""

import math
import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bnb_qap.accepted import Assignment, DaskClient
from bnb_qap.bounders import NAMES, for_a_proof, resolve
from bnb_qap.bounders.protocol import Bound, Bounder
from bnb_qap.bounders.registry import USUAL_ROOT_BOUND
from bnb_qap.errors import InputError
from bnb_qap.inputs.python.assignments import placed_pairs
from bnb_qap.presolve.for_proofs import check_search, tables_of
from bnb_qap.problem import Problem, model_of
from bnb_qap.proofs.checker import ProofError, Verdict, check
from bnb_qap.proofs.progress import progress_bar
from bnb_qap.result import Comparison, Estimate, Progress, Result, Solution, Status
from bnb_qap.system.interrupts import catching
from bnb_qap.system.settings import Settings, require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bnb_qap.search.root import RootBound


class _Unnamed(str):
    """A default bounder, told from the same one given by name."""


@catching()
def solve(
    problem: Problem,
    bounder: str | Bounder = "auto",
    time_limit: float | None = None,
    node_limit: int | None = None,
    gap: float = 0.0,
    threads: int | None = None,
    heuristic: bool = True,
    initial: Assignment | None = None,
    seed: int = 0,
    callback: Callable[[Progress], bool | None] | None = None,
    *,
    best_first: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_every: float = 60.0,
    memory_limit: float | str = "1GB",
    client: DaskClient | None = None,
    solutions: int = 1,
    proof: str | os.PathLike[str] | None = None,
) -> Result:
    """Find an optimal assignment and prove it, or stop at a limit with a valid bound.

    Parameters
    ----------
    problem
        From `Problem`, `load` or `load_tables`.
    bounder
        A name, or an object that follows the `Bounder` protocol.
    time_limit, node_limit
        Stop after this many seconds (compiling does not count), or nodes.
    gap
        Stop once the assignment is proved to be within this share of the optimum.
    threads
        By default, one for each core, within the CPU quota and the memory limit.
    seed
        That of the heuristic. It repeats a search exactly on one thread, with no time limit, on the
        same processor.
    heuristic
        If False, the tree search alone must find the optimum.
    initial
        An assignment or a mapping to start from, such as an earlier result's. If the problem has
        changed so that it is partial or not allowed, as many of its pairs are kept as can be.
    callback
        Called with a `Progress` on the calling thread, at each new incumbent and five times a
        second. Return True to stop; any other true value stops too, with a warning. It cannot be
        ``async``.
    best_first
        Bound one node at a time, always the one with the lowest bound. This is far slower, and
        every bounder branches by the same rule.
    checkpoint, checkpoint_every
        A file to resume from if it exists, and to save to: after this many seconds, and at the end.
    memory_limit
        Bytes, or a size such as ``"2GB"``. Near it, the search goes depth-first.
    client
        A Dask client, whose workers then search the tree.
    solutions
        Find and prove one assignment for each of this many lowest costs.
    proof
        A file in which to prove the result's bound, for `verify`. The data must be whole numbers,
        with one facility at a location.

    Returns
    -------
    Result
        Also at a limit and after Ctrl-C. Its ``status`` says which.

    Raises
    ------
    InputError
        For a bad setting, or a checkpoint that is damaged or of another problem, or a proof that
        cannot be written. If the disk fills up under a proof, the error has the ``result``.
    BounderError
        If a bounder of your own passes the cost of a solution that is known for its node.
    ClusterError
        If the cluster is lost.
    """
    from bnb_qap.search import preparing, solving
    from bnb_qap.search.scheduler.engine import Request
    from bnb_qap.search.scheduler.monitor import check_callback
    from bnb_qap.search.subsolvers import SUBSOLVERS

    settings = Settings(
        time_limit=time_limit,
        node_limit=node_limit,
        gap=gap,
        threads=threads,
        heuristic=heuristic,
        seed=seed,
        best_first=best_first,
        checkpoint_every=checkpoint_every,
        memory_limit=memory_limit,
        solutions=solutions,
        proves=proof is not None,
    )
    check_callback(callback)
    if client is not None and not hasattr(client, "register_plugin"):
        raise InputError(f"client must be a Dask Client, not {type(client).__name__}")
    saved = None if checkpoint is None else _path("checkpoint", checkpoint)
    written, chosen = None if proof is None else _path("proof", proof), resolve(bounder)
    if written:
        check_search(client is not None, solutions)
        chosen = for_a_proof(chosen)
    request = Request(settings, chosen, SUBSOLVERS, client=client)
    solving.check_settings(model := model_of(problem), request)
    pairs = None if initial is None else placed_pairs(model, initial, "initial")
    if isinstance(state := preparing.state_in_time(model, request), Result):
        return state
    result = solving.solve(state, request, pairs, callback, saved, proof=written)
    if result.status is not Status.INFEASIBLE:
        return result
    from bnb_qap.search.diagnosing import with_conflict

    return with_conflict(model, result, request)


def verify(problem: Problem, proof: str | os.PathLike[str]) -> Verdict:
    """Check a proof in exact arithmetic. The checker imports nothing from the solver.

    Parameters
    ----------
    problem
        The one that the proof is to be about.
    proof
        A file from `solve`, or from anyone: it need not be trusted.

    Returns
    -------
    Verdict
        No assignment is better than its ``bound``. ``assignment`` and ``objective`` are those of
        the proof's solution, or None, and ``optimal`` says whether that meets the bound.

    Raises
    ------
    ProofError
        If the proof does not hold, cannot be read, or is not one of this problem.
    """
    from bnb_qap.system.blas import single_threaded_blas

    if not isinstance(problem, Problem):
        raise InputError("verify takes a Problem, and then the path of its proof")
    path = _path("proof", proof)
    try:
        with path.open("rb") as file, single_threaded_blas(), progress_bar() as progress:
            return check(file, **tables_of(model_of(problem)), progress=progress)
    except OSError as error:
        raise ProofError(f"cannot read {path}: {error.strerror or error}") from None
    except ProofError as error:
        raise ProofError(f"{path} proves nothing: {error}") from None


def _path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be a path, not {type(value).__name__}")
    return Path(value)


def estimate(
    problem: Problem,
    bounder: str | Bounder = "auto",
    *,
    time_limit: float = 7.0,
    threads: int | None = None,
    seed: int = 0,
) -> Estimate:
    """Predict the nodes and the core time of `solve`, from random dives into its tree.

    Parameters
    ----------
    problem, bounder, threads, seed
        As for `solve`.
    time_limit
        About how many seconds to sample for.

    Returns
    -------
    Estimate
        Each figure with a range.
    """
    from bnb_qap.search import estimate as estimates
    from bnb_qap.search.preparing import new_state
    from bnb_qap.search.scheduler.engine import Request
    from bnb_qap.search.scheduler.monitor import Stopped
    from bnb_qap.search.subsolvers import SUBSOLVERS

    require("time_limit", time_limit, "a number of seconds, 0 or more", high=1e9)
    # The bounder is chosen as a solve with no time limit would choose it.
    request = Request(Settings(threads=threads, seed=seed), resolve(bounder), SUBSOLVERS)
    try:
        return estimates.estimate(new_state(model_of(problem), request), request, time_limit)
    except Stopped:
        raise KeyboardInterrupt from None


def lower_bound(
    problem: Problem,
    bounder: str | Bounder = _Unnamed(USUAL_ROOT_BOUND),  # noqa: B008
    *,
    time_limit: float | None = None,
    memory_limit: float | str | None = None,
) -> float:
    """The bound at the root, rounded to an integer for integer data.

    Parameters
    ----------
    problem
        From `Problem`, `load` or `load_tables`.
    bounder
        As for `solve`. ``"glb"`` gives the textbook Gilmore-Lawler bound, raised by sizes.
    time_limit
        After this many seconds, the best valid bound so far is returned. With ``"auto"``, the
        bound keeps rising until then, by whatever `solve` would do.
    memory_limit
        As for `solve`. It decides how large a problem, and how wide a cone, ``"dnn"`` takes.
        With both limits and no `bounder`, that is ``"auto"``.

    Returns
    -------
    float
        An upper bound when maximising. It is infinite if no assignment keeps to the allowed pairs.
    """
    memory = Settings.memory_limit if memory_limit is None else memory_limit
    settings = Settings(time_limit=time_limit, memory_limit=memory)
    if isinstance(bounder, _Unnamed):
        bounder = usual_root_bound(settings, memory_limit)
    found = watched_bound(problem, bounder, settings, wants_a_gap=False)
    if found.status == "interrupted":
        raise KeyboardInterrupt
    return found.bound


def usual_root_bound(settings: Settings, memory_limit: float | str | None) -> str:
    """The bounder if none is named. Whoever gives time and memory wants the most for them."""
    return "auto" if settings.has_a_deadline and memory_limit is not None else USUAL_ROOT_BOUND


@catching()
def watched_bound(
    problem: Problem,
    bounder: str | Bounder,
    settings: Settings,
    wants_a_gap: bool = True,
    callback: Callable[[Progress], bool | None] | None = None,
) -> "RootBound":
    """The root bound with all that the command line shows of it."""
    from bnb_qap.search.root import bound_by_search, bound_root
    from bnb_qap.search.scheduler.engine import Request

    chosen, model = resolve(bounder), model_of(problem)
    if chosen is None and settings.has_a_deadline:
        from bnb_qap.search.subsolvers import SUBSOLVERS

        return bound_by_search(model, Request(settings, None, SUBSOLVERS), callback)
    request = Request(replace(settings, heuristic=settings.heuristic and wants_a_gap), chosen)
    return bound_root(model, request, callback)


def assignment_bound(costs: ArrayLike, constant: float = 0.0) -> Bound:
    """The least cost of a linear assignment problem, as a `Bound` with its reduced costs.

    Parameters
    ----------
    costs
        A square matrix. Each permutation of the node must cost at least `constant` plus the sum
        of its entries. Infinity forbids a pair.
    constant
        It is added to the value: usually the node's own.

    Returns
    -------
    Bound
        Its value is infinite if the forbidden pairs leave no permutation.
    """
    from bnb_qap.kernels.assignment import solve_assignment

    try:
        matrix = np.asarray(costs, dtype=float)
    except (TypeError, ValueError):
        raise InputError("costs must be a square matrix of numbers") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"costs has the shape {matrix.shape}; it must be a square matrix")
    if not matrix.min() > -math.inf:
        raise InputError("costs holds NaN or minus infinity; plus infinity forbids a pair")
    require("constant", constant, "a finite number", -sys.float_info.max, sys.float_info.max)
    value, reduced, _ = solve_assignment(matrix)
    return Bound(float(constant + value), np.maximum(reduced, 0) if value < math.inf else None)


def plot(
    problem: Problem | Iterable[Comparison], result: Progress | Solution | None = None
) -> "Figure":
    """Draw an assignment, or the rows of `compare`. It needs Matplotlib, the extra ``[plot]``.

    Where each location has coordinates and holds one facility, that is the layout with its heaviest
    flows. On a grid it is a timetable, with the first axis down the side. Otherwise it is each
    location's facilities and load. Each `Load` gets a panel, up to eight.

    Rows give performance profiles of nodes and of time: for each factor, the share of the problems
    that a bounder finished within that factor of the best. Invalid rows are left out.

    Parameters
    ----------
    problem, result
        A problem, and a result or a solution of it; or the rows alone.

    Returns
    -------
    Figure
        It shows in a notebook, and has ``savefig``. It is not one of pyplot's windows.
    """
    if find_spec("matplotlib") is None:
        raise InputError("plots need Matplotlib: pip install matplotlib, or the extra [plot]")
    from bnb_qap.outputs.drawing import plotted
    from bnb_qap.outputs.profiles import profiles_of

    if isinstance(problem, Problem) and isinstance(result, Progress | Solution):
        return plotted(model_of(problem), result)
    rows = list(problem) if isinstance(problem, Iterable) and result is None else []
    if not (rows and all(isinstance(row, Comparison) for row in rows)):
        raise InputError("plot takes a Problem, and then its Result; or the rows of compare")
    return profiles_of(rows)


def precompile() -> None:
    """Load every kernel, and compile into the disk cache any that the package does not hold.

    An installed package holds them all, and this takes a second or two. In an editable install, or
    on a processor that the package was not built for, the first call takes a minute or two.
    """
    from bnb_qap.kernels.signatures import compile_listed

    compile_listed()
    # This imports what each bounder needs, which a solve with a deadline is then spared.
    problem = Problem(*np.random.default_rng(0).integers(0, 9, (2, 4, 4)))
    for name in NAMES:
        solve(problem, name, node_limit=1, threads=1)
