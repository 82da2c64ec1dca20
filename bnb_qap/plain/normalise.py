"""From the user's problem to the plain QAP that the search solves, and back."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from bnb_qap.arrays import Ints, Mask
from bnb_qap.constraints import constraints_of, usable_seats
from bnb_qap.constraints.capacities import Capacities
from bnb_qap.constraints.surcharges import surcharges_of
from bnb_qap.objects.limits import EXACT_LIMIT
from bnb_qap.objects.pairs import Pair
from bnb_qap.plain.capacitated import Capacitated, Sparse, links_of
from bnb_qap.plain.constraint import Constraint
from bnb_qap.plain.layers import layers_of
from bnb_qap.plain.matrices import fix_pairs
from bnb_qap.plain.penalties import Compression, Tables
from bnb_qap.plain.precision import Precision
from bnb_qap.plain.terms import Terms
from bnb_qap.problem import (
    Problem,
    allowed_pairs,
    barred_distances,
    filled,
    finite_distance,
    is_classic,
    is_extended,
    is_integer,
    is_large,
    is_whole,
    model_of,
    seats_of,
)
from bnb_qap.subproblem import Subproblem

# A classic problem takes the capacitated form if at most this share of its rows is active. Up to
# the size at which the square form has its fastest kernels, the share is smaller.
ACTIVE_SHARE, SMALL, SMALL_ACTIVE_SHARE = 0.8, 32, 0.5
# In ordering rows: what a constraint counts beside the heaviest flow, and all of a row's flow
# beside that to the rows before it.
LINK_WEIGHT, OWN_WEIGHT = 0.2, 0.5


@dataclass(frozen=True, eq=False)
class Normalised:
    """A problem as a minimisation with its diagonals folded in: square, or a `Capacitated`.

    Attributes
    ----------
    real_rows
        The root's rows from this one on are idle facilities, which fill the spare locations.
    facilities, locations
        The problem's index of each row and column of the root. If it is `turned`, the rows are
        the problem's locations, and the columns its facilities.
    scaled_to, compression, basic_only
        Set by `plain.scaling.scaled_to`: the permutation by whose cost penalties were brought down,
        how costs then differ from the problem's, and whether the margin holds only for the
        basic bound.
    """

    problem: Problem
    root: Subproblem
    precision: Precision
    real_rows: int
    facilities: Ints
    locations: Ints
    turned: bool = False
    scaled_to: Ints | None = None
    compression: Compression | None = None
    basic_only: bool = False

    @property
    def is_capacitated(self) -> bool:
        """Whether the root has the capacitated form."""
        return isinstance(self.root, Capacitated)

    @property
    def is_sparse(self) -> bool:
        """Whether the root has too many rows for a tree."""
        return isinstance(self.root, Sparse)

    @property
    def span(self) -> int:
        """The number of the root's rows or columns, whichever is larger."""
        return max(self.root.linear.shape)

    def assignment(self, permutation: Ints) -> Ints:
        """The problem's assignment for a permutation of the root."""
        problem, real = self.problem, slice(self.real_rows)
        placed = np.full(len(problem.linear), -1)
        if not self.is_capacitated:
            placed[list(problem.fixed)] = list(problem.fixed.values())
        placed[self.facilities[real]] = self.locations[permutation[real]]
        if (aside := placed < 0).any():
            left = seats_of(problem) - np.bincount(placed[~aside], minlength=len(self.locations))
            placed[aside] = np.searchsorted(np.cumsum(left), np.arange(aside.sum()), side="right")
        return np.argsort(placed) if self.turned else placed

    def wishes(self, pairs: list[Pair]) -> Mask:
        """These pairs of the problem, as a mask on the root."""
        n, m = self.problem.linear.shape
        wanted = np.zeros((max(n, m), m), bool)
        for pair in pairs:
            wanted[pair] = True
        return (wanted.T if self.turned else wanted)[np.ix_(self.facilities, self.locations)]

    def is_too_coarse(self, cost: float) -> bool:
        """Whether an answer of this cost has to be exact, though sums at this scale are not."""
        precision = self.precision
        if precision.step or precision.is_unbeatable(cost):
            return False
        return is_integer(self.problem) or abs(cost) < precision.exact_within

    def user_bound(self, bound: float) -> float:
        """A computed bound in the problem's own sense, rounded for integer data."""
        return self.signed(self.true_value(bound - self.precision.margin))

    def true_value(self, value: float) -> float:
        """A trusted bound of the root in the problem's own units and number type."""
        value = max(value, self.precision.least)
        if not math.isfinite(value):
            return value
        exact = self.compression.true_bound(value) if self.compression else Fraction(value)
        if is_integer(self.problem) or (self.precision.step and abs(exact) < EXACT_LIMIT):
            return math.ceil(exact)
        return float(exact) if float(exact) <= exact else math.nextafter(float(exact), -math.inf)

    def signed(self, value: float) -> float:
        """A value of the minimisation in the problem's own sense, or the other way round."""
        return -value if self.problem.maximize else value


def signed_tables(problem: Problem) -> Tables:
    """The flow, the distance and the linear term of the problem as a minimisation."""
    if problem.maximize:
        return -problem.flow, finite_distance(problem), -problem.linear
    return problem.flow, finite_distance(problem), problem.linear


def terms_of(problem: Problem) -> Terms:
    """The terms of the problem as a minimisation."""
    allowed, shared = allowed_pairs(problem), seats_of(problem) > 1
    sign = -1.0 if problem.maximize else 1.0
    if is_large(problem):
        linear = (sign * problem.linear * allowed)[None]
        terms = Terms(np.zeros((1, 1)), 0.0 * finite_distance(problem), linear, allowed, shared)
    else:
        terms = Terms.of(*signed_tables(problem), allowed, shared)
        if not is_extended(problem):
            return terms
    # With no tree, even the first term is a layer.
    model, first = model_of(problem), 0 if is_large(problem) else 1
    rest = model.terms[first:]
    diagonals = [sign * np.outer(t.flow.diagonal(), 1.0 * t.lengths.diagonal()) for t in rest]
    own = [*terms.linear, *(each * allowed for each in diagonals if each.any())]
    return terms._replace(linear=np.array(own), further=tuple(layers_of(model, first)))


def normalise(
    problem: Problem,
    terms: Terms | None = None,
    cost: float = math.inf,
    may_drop_idle: bool = False,
) -> Normalised:
    """The capacitated form if the problem needs it, and else the square form.

    With `may_drop_idle`, a problem with few active facilities takes the capacitated form too.
    `terms` may stand in for the problem's own, in a search for solutions up to this `cost`.
    """
    own = terms_of(problem)
    if is_large(problem):
        return _sparse(problem, own)
    if not is_classic(problem):
        constraints = constraints_of(problem)
        links = links_of(constraints, len(own.flow))
        for layer in own.layers:
            links[layer.first, layer.second] = links[layer.second, layer.first] = True
        active = _active(problem, own.allowed, False) | links.any(axis=1) | is_extended(problem)
        rows = _heavy_first(own, links, active)
        return _capacitated(problem, terms or own, cost, rows, constraints)
    n, m = own.allowed.shape
    most = m * (SMALL_ACTIVE_SHARE if m <= SMALL else ACTIVE_SHARE) if may_drop_idle else 0
    # The count of rows with entries rules most problems out at once.
    for turned, matrix in enumerate([own.flow, own.distance][: 1 + (n == m)]):
        if matrix.any(axis=1).sum() < most + 1:
            active = _active(problem, own.allowed, bool(turned))
            if max(active.sum(), 1) <= most:
                rows = _heavy_first(_turned(own) if turned else own, False, active)
                constraints = (Capacities(seats_of(problem)),)
                return _capacitated(problem, terms or own, cost, rows, constraints, bool(turned))
    return _square(problem, terms or own, cost)


def _turned(terms: Terms) -> Terms:
    linear = terms.linear.transpose(0, 2, 1)
    return Terms(terms.distance, terms.flow, linear, terms.allowed.T, terms.shared)


def _active(problem: Problem, allowed: Mask, turned: bool) -> Mask:
    """The rows with a flow or a preference. The others can take any seat that is left.

    This reads the problem's own tables: large integers that differ may be equal as floats.
    """
    flow, distance, linear = problem.flow, finite_distance(problem), problem.linear
    # The columns that have no seat to spare for anyone.
    closed = np.isin(np.arange(len(flow)), [*problem.fixed]) if turned else filled(problem)
    if turned:
        flow, distance, linear, allowed = distance, flow, linear.T, allowed.T
    linear, diagonal = linear[:, ~closed], distance.diagonal()[~closed]
    prefers = (linear != linear[:, :1]).any(axis=1) | (allowed == closed).any(axis=1)
    prefers |= (flow.diagonal() != 0) & (diagonal != diagonal[:1]).any()
    sends = (flow != 0) & ~np.eye(len(flow), dtype=bool)
    return sends.any(axis=0) | sends.any(axis=1) | prefers | closed.all()


def _heavy_first(terms: Terms, links: Mask | bool, active: Mask) -> Ints:
    """The active rows, or else the first, in an order in which each is bound most to those before.

    The terms must be the problem's own, so that the order is the same at every scale.
    """
    rows = np.flatnonzero(active) if active.any() else np.arange(1)
    weights = np.abs(terms.flow) + np.abs(terms.flow.T)
    weights += links * LINK_WEIGHT * (weights.max() or 1.0)
    scores = np.full(len(weights), -np.inf)
    scores[rows] = OWN_WEIGHT * weights[rows].sum(axis=1)
    scores[rows[terms.allowed[rows].sum(axis=1) == 1]] += 2 * weights.sum()
    order = []
    for _ in rows:
        order.append(int(scores.argmax()))
        scores += weights[order[-1]]
        scores[order[-1]] = -np.inf
    return np.array(order)


def _capacitated(
    problem: Problem,
    terms: Terms,
    cost: float,
    rows: Ints,
    constraints: tuple[Constraint, ...],
    turned: bool = False,
) -> Normalised:
    """Keep these rows, and set the others aside."""
    terms = _turned(terms) if turned else terms
    # No solution pays a barred distance. A dear one in its place makes for better bounds.
    dear = 2 * terms.distance.max() if terms.flow.sum() >= 0 else terms.distance.min()
    terms = terms._replace(distance=np.where(barred_distances(problem), dear, terms.distance))
    linear, aside = terms.linear.sum(axis=0), np.delete(np.arange(len(terms.flow)), rows)
    surcharges, shift = surcharges_of(terms.further, terms.allowed.shape)
    constraints = tuple(constraint.among(rows) for constraint in (*constraints, *surcharges))
    allowed = _narrowed(terms.allowed[rows], constraints)
    seats = usable_seats(np.minimum(seats_of(problem), len(rows)), allowed, constraints)
    root = Capacitated(
        flow=terms.flow[np.ix_(rows, rows)],
        distance=terms.distance,
        linear=linear[rows],
        constant=shift + float(linear[aside, terms.allowed[aside].argmax(axis=1)].sum()),
        allowed=allowed,
        facilities=np.arange(len(rows)),
        locations=np.arange(len(terms.shared)),
        seats=seats,
        constraints=(Capacities(seats), *constraints[1:]),
    )
    precision = Precision.of(root, terms, is_whole(problem), cost)
    return Normalised(problem, root, precision, len(rows), rows, root.locations, turned)


def _sparse(problem: Problem, terms: Terms) -> Normalised:
    """Keep all rows, in their order."""
    (n, m), (surcharges, shift) = (
        problem.linear.shape,
        surcharges_of(terms.further, problem.linear.shape),
    )
    constraints = *constraints_of(problem), *surcharges
    root = Sparse(
        flow=np.zeros((0, 0)),
        distance=terms.distance,
        linear=terms.linear.sum(axis=0),
        constant=shift,
        allowed=_narrowed(terms.allowed, constraints),
        facilities=np.arange(n),
        locations=np.arange(m),
        seats=np.minimum(seats_of(problem), n),
        constraints=constraints,
    )
    precision = Precision.of(root, terms, is_whole(problem), math.inf)
    return Normalised(problem, root, precision, n, root.facilities, root.locations)


def _narrowed(allowed: Mask, constraints: tuple[Constraint, ...]) -> Mask:
    for constraint in constraints:
        allowed = constraint.narrowed(allowed)
        if len(allowed) == 1:  # The root is a leaf, which no constraint gets to prune.
            allowed = allowed & [constraint.holds(j) for j in np.arange(allowed.size)[:, None]]
    return allowed


def _square(problem: Problem, terms: Terms, cost: float) -> Normalised:
    """Pad with idle facilities, and fold the fixed pairs in."""
    n, m = terms.allowed.shape
    flow, linear, allowed = np.zeros((m, m)), np.zeros((m, m)), np.ones((m, m), bool)
    flow[:n, :n], linear[:n], allowed[:n] = terms.flow, terms.linear.sum(axis=0), terms.allowed
    root = Subproblem(flow, terms.distance, linear, 0.0, allowed, np.arange(m), np.arange(m))

    # One facility always stays, and so does a pair both fixed and forbidden: the mask binds them.
    settled = [pair for pair in sorted(problem.fixed.items()) if allowed[pair]][: n - 1]
    if settled:
        root = fix_pairs(root, *np.array(settled).T)
    own = np.arange(root.size)
    return Normalised(
        problem=problem,
        root=replace(root, facilities=own, locations=own),
        precision=Precision.of(root, terms, is_whole(problem), cost),
        real_rows=n - len(settled),
        facilities=root.facilities,
        locations=root.locations,
    )
