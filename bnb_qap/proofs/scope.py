"""The problems that a proof can be about, in the terms of the checker."""

from typing import Any

from bnb_qap.problem import (
    Problem,
    allowed_pairs,
    barred_distances,
    finite_distance,
    is_classic,
    is_whole,
)
from bnb_qap.proofs import checker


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
