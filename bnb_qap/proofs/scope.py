"""The problems and the searches that a proof can be about."""

from typing import Any

from bnb_qap.errors import InputError
from bnb_qap.problem import (
    Problem,
    allowed_pairs,
    barred_distances,
    finite_distance,
    is_classic,
    is_whole,
)
from bnb_qap.proofs import checker


def check_search(has_a_cluster: bool, solutions: int) -> None:
    """Refuse a search that no proof would cover."""
    if has_a_cluster:
        raise InputError("no proof can be written on a cluster; use the threads of one machine")
    if solutions != 1:
        raise InputError("no proof can be written of runners-up; ask for only the best solution")


def checked_root(problem: Problem) -> checker.Node:
    """The root as the checker will see it. A problem that it would refuse is an `InputError`."""
    try:
        return checker.root_of(**tables_of(problem))
    except checker.ProofError as error:
        raise InputError(f"no proof can be written: {error}") from None


def tables_of(problem: Problem) -> dict[str, Any]:
    """The problem as `checker.check` takes it. Raises `ProofError` if it is out of scope."""
    if not is_classic(problem):
        raise checker.ProofError(f"proofs do not cover {_beyond_the_classic(problem)}")
    if not is_whole(problem):
        raise checker.ProofError("proofs need whole numbers; scale the tables so that they are")
    return {
        "flow": problem.flow,
        "distance": finite_distance(problem),
        "linear": problem.linear,
        "allowed": allowed_pairs(problem),
        "maximize": problem.maximize,
    }


def _beyond_the_classic(problem: Problem) -> str:
    features = {
        "capacities other than 1": (problem.capacity != 1).any(),
        "sizes": (problem.sizes != 1).any(),
        "least loads": problem.at_least.any(),
        "further terms": problem.terms,
        "infinite distances": barred_distances(problem).any(),
    }
    return next((name for name, is_there in features.items() if is_there), "rules")
