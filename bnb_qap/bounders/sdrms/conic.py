"""The models of section 4 in CVXPY: the readable reference."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from bnb_qap.bounders.sdrms.formulations import Multipliers, Relaxation, row_norms, row_range
from bnb_qap.bounders.sdrms.scs_solver import solve_with_scs
from bnb_qap.errors import InputError
from bnb_qap.system.arrays import Floats
from bnb_qap.system.watch import Cancelled


def solve_conic(relaxation: Relaxation, solver: str) -> Multipliers | None:
    """The multipliers that the named solver finds, or None if it fails."""
    A, C, splitting = relaxation.a, relaxation.linear, relaxation.splitting
    n = len(A)
    e, off = np.ones(n), ~np.eye(n, dtype=bool)

    X = cp.Variable((n, n), nonneg=True)
    constraints = [X @ e == e, X.T @ e == e]
    if not relaxation.allowed.all():
        constraints.append(X[~relaxation.allowed] == 0)

    # For ONE and SUM, B1 is a sum-matrix plus a diagonal, so Y1 is linear in X (27).
    Xu = cp.outer(X @ splitting.u, e)
    Y = [Xu + Xu.T + cp.diag(X @ splitting.d), cp.Constant(np.zeros((n, n)))]

    # For a PSD part B = F'F, the Schur complement turns Y >= X B X' into the block (41).
    blocks: list[Any] = [None, None]
    for k, F in enumerate(relaxation.factors):
        if len(F):
            B, Yk = F.T @ F, cp.Variable((n, n), symmetric=True)
            blocks[k] = cp.bmat([[np.eye(len(F)), F @ X.T], [X @ F.T, Yk]]) >> 0
            constraints += [blocks[k], cp.diag(Yk) == X @ np.diag(B), Yk @ e == X @ (B @ e)]
            Y[k] = Y[k] + Yk
    Y1, Y2 = Y

    # (X min(B_off))_i <= Y_ij <= (X max(B_off))_i for i != j.
    boxes = []
    for c in relaxation.model.boxes:
        Z, (low, high) = c[0] * Y1 + c[1] * Y2, row_range(relaxation.combined(c))
        boxes.append([(cp.outer(X @ low, e) - Z)[off] <= 0, (Z - cp.outer(X @ high, e))[off] <= 0])
        constraints += boxes[-1]

    # L2(Y) <= X L2(B).
    norms = [
        cp.SOC(X @ row_norms(relaxation.combined(c)), c[0] * Y1 + c[1] * Y2, axis=1)
        for c in relaxation.model.norms
    ]

    objective = cp.sum(cp.multiply(A, Y1 - Y2)) + cp.sum(cp.multiply(C, X))
    if not _run(cp.Problem(cp.Minimize(objective), constraints + norms), solver):
        return None
    return Multipliers(
        blocks=[None if block is None else block.dual_value for block in blocks],
        boxes=np.array([_spread(high.dual_value - low.dual_value, n) for low, high in boxes]),
        norms=np.array([-np.reshape(norm.dual_value[1], (n, n)) for norm in norms]),
    )


def check_solver(solver: str) -> None:
    """Refuse a solver that is not installed, or MOSEK without a licence."""
    if solver.upper() not in cp.installed_solvers():
        raise InputError(f"the SDP solver {solver} is not installed; run pip install {solver}")
    if solver == "mosek":
        import mosek

        try:
            with mosek.Env() as environment:
                # Any problem needs the base system, and a conic one the nonlinear extension too.
                environment.checkoutlicense(mosek.feature.pts)
                environment.checkoutlicense(mosek.feature.pton)
        except mosek.Error:
            raise InputError(
                "MOSEK found no valid licence for its features PTS and PTON; set "
                "MOSEKLM_LICENSE_FILE or choose another solver"
            ) from None


def _run(problem: Any, solver: str) -> bool:
    try:
        with warnings.catch_warnings():
            # The certificate makes any answer safe, accurate or not.
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            if solver == "scs":
                solve_with_scs(problem)
            else:
                problem.solve(solver=solver.upper())
    except (KeyboardInterrupt, SystemExit, MemoryError, Cancelled):
        raise
    except BaseException:  # Solvers share no error class, and a panic in Clarabel is no Exception.
        return False
    return problem.status in cp.settings.SOLUTION_PRESENT and all(
        constraint.dual_value is not None for constraint in problem.constraints
    )


def _spread(values: Floats, size: int) -> Floats:
    matrix = np.zeros((size, size))
    matrix[~np.eye(size, dtype=bool)] = values
    return matrix
