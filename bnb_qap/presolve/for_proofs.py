"""The problems and the searches that a proof can be about."""

from dataclasses import replace
from typing import Any

from bnb_qap.errors import InputError
from bnb_qap.model.model import Model
from bnb_qap.presolve.normalise import normalise
from bnb_qap.presolve.normalised import Normalised
from bnb_qap.proofs import checker


def check_search(has_a_cluster: bool, solutions: int) -> None:
    """Refuse a search that no proof would cover."""
    if has_a_cluster:
        raise InputError("no proof can be written on a cluster; use the threads of one machine")
    if solutions != 1:
        raise InputError("no proof can be written of runners-up; ask for only the best solution")


def checked_root(model: Model) -> checker.Node:
    """The root as the checker will see it. A problem that it would refuse is an `InputError`."""
    try:
        return checker.root_of(**tables_of(model))
    except checker.ProofError as error:
        raise InputError(f"no proof can be written: {error}") from None


def tables_of(model: Model) -> dict[str, Any]:
    """The problem as `checker.check` takes it. Raises `ProofError` if it is out of scope."""
    if not model.is_classic:
        raise checker.ProofError(f"proofs do not cover {model.extension}")
    if not model.is_whole:
        raise checker.ProofError("proofs need whole numbers; scale the tables so that they are")
    return {
        "flow": model.term.flow,
        "distance": model.term.lengths,
        "linear": model.linear,
        "allowed": model.allowed,
        "maximize": model.maximize,
    }


def normalised_for_a_proof(model: Model) -> Normalised:
    """The square form, on the grid of costs that the checker knows of."""
    step, normalised = checker.divisor_of(checked_root(model)), normalise(model)
    precision = normalised.precision._replace(step=float(step), anchor=0.0)
    return replace(normalised, precision=precision)
