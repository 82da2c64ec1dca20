"""When the search moves to a finer scale, and what to say where none is fine enough."""

import math

import numpy as np

from bnb_qap.bounders.basic import basic_costs
from bnb_qap.bounders.linear import assign
from bnb_qap.errors import warn
from bnb_qap.presolve.matrices import barred_linear
from bnb_qap.presolve.normalised import Normalised
from bnb_qap.presolve.scaling import is_finer, scaled_to
from bnb_qap.result import Result, Status
from bnb_qap.search.state.search_state import SearchState
from bnb_qap.system.arrays import Ints


class Outgrown(Exception):
    """The incumbent has become so good that the search must go on at a finer scale."""


class Scale:
    """Keeps the scale of a search in step with its incumbent."""

    def __init__(self, state: SearchState, may_use_basic: bool, proves: bool) -> None:
        """A search that `proves` keeps to the problem's own numbers."""
        self._may_use_basic = may_use_basic
        self._state, precision = state, state.normalised.precision
        is_coarse = precision.wide or (not precision.step and state.normalised.model.is_whole)
        self._in_play = is_coarse and not (state.normalised.is_sparse or proves)
        self._tried_at = math.nan

    def fit(self) -> None:
        """Before a search: scale to the incumbent, or to a first guess if there is none."""
        state = self._state
        if not self._in_play or _has_sound_tree(state):
            self._tried_at = state.incumbent.to_beat
            return
        is_first = state.incumbent.wanted == 1 and not state.incumbent.costs
        if finer := self._finer(_first_guess(state.normalised) if is_first else self._last()):
            state.rescale(finer)
        self._tried_at = state.incumbent.to_beat

    def check(self, final: bool = False) -> None:
        """Raise `Outgrown` if a finer scale is at hand. It is sought when the cost has halved."""
        state, cost = self._state, self._state.incumbent.to_beat
        if not self._in_play or cost == math.inf:
            return
        moved = abs(cost - self._tried_at) > min(abs(cost), abs(self._tried_at))
        if moved or (final and not state.proves_optimum()):
            self._tried_at = cost
            if self._finer(self._last()):
                raise Outgrown

    def refit(self) -> None:
        """After `Outgrown`: scale to the incumbent."""
        state = self._state
        state.rescale(self._finer(self._last()) or state.normalised)
        self._tried_at = state.incumbent.to_beat

    def _last(self) -> Ints | None:
        """The dearest of the solutions that are sought, once as many are known."""
        incumbent = self._state.incumbent
        return incumbent.permutations[-1] if incumbent.to_beat < math.inf else None

    def _finer(self, permutation: Ints | None) -> Normalised | None:
        state = self._state
        scaled = scaled_to(state.normalised, permutation, state.incumbent.gap, self._may_use_basic)
        return scaled if is_finer(scaled, state.normalised) else None


def _has_sound_tree(state: SearchState) -> bool:
    """Whether a tree is under way, at a scale that is fine enough to finish it."""
    precision, cost = state.normalised.precision, state.incumbent.to_beat
    return state.tree.symmetry is not None and 4 * precision.margin < precision.tolerance(cost)


def _first_guess(normalised: Normalised) -> Ints | None:
    """The permutation behind the basic bound, which avoids most penalties."""
    root = normalised.root
    value, _, permutation = assign(root, barred_linear(root) + basic_costs(root))
    return permutation if value < math.inf and root.admits(permutation) else None


def explain_precision(normalised: Normalised, result: Result) -> None:
    """Warn where float64 had a say in the result."""
    precision, model, p = normalised.precision, normalised.model, result.assignment
    if result.status is Status.PRECISION_LIMIT:
        warn(
            f"the optimum is not proved: with terms of up to {precision.magnitude:.3g}, float64 "
            "cannot tell the best costs apart. The bound and the gap hold. To prove the optimum, "
            "make the largest entries smaller"
        )
    elif precision.wide and not (precision.step or normalised.compression) and p is not None:
        factors = (each for part in model.parts for each in part.factors(p))
        terms = np.abs(
            np.concatenate([np.multiply(*each, dtype=float).ravel() for each in factors])
        )
        unseen = precision.cutoff_terms(0)[1] * abs(result.objective or 0)
        if result.status is Status.OPTIMAL and terms.any() and np.median(terms[terms > 0]) < unseen:
            warn(
                f"the best cost is {result.objective:.3g}, so terms below {unseen:.3g} had no say "
                "in the optimum. If it pays a penalty that cannot be avoided, make that smaller"
            )
