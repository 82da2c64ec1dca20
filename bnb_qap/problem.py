"""The problem as the user states it, validated."""

import copy
import math
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from bnb_qap.accepted import Amounts, Assignment, Graph, Keyed, Matrix, Metric, Name, Points
from bnb_qap.arrays import Ints, Mask, Numbers
from bnb_qap.errors import InputError, quoted, warn
from bnb_qap.objects import alignment, charts, graphs, headings, roles, tables
from bnb_qap.objects.capacities import capacities
from bnb_qap.objects.names import Axis, distinct
from bnb_qap.objects.number_types import held, holds_whole_numbers, summed_cost
from bnb_qap.objects.pairs import Pair, listed_pairs, pairs_not_allowed
from bnb_qap.objects.tables import Table
from bnb_qap.rule_doubts import apart_doubts, order_doubts
from bnb_qap.rules import PackedRules, Rule, listed, resolved


class Reading(NamedTuple):
    """Where the tables came from, by role, and what was passed over beside them."""

    sources: dict[str, str]
    left_out: list[str]
    if_ordered: tuple[str, ...] = ()


class Problem:
    """Give each of n facilities one of m locations: its own, unless a location holds several.

    With ``p[i]`` the location of facility ``i``, an assignment costs
    ``sum(flow[i, k] * distance[p[i], p[k]]) + sum(linear[i, p[i]])``.

    Matrices may be lists, NumPy or SciPy sparse arrays, or DataFrames, which are aligned by name.
    They are copied. The attributes hold plain arrays, and pairs as positions.

    Parameters
    ----------
    flow
        n by n, between facilities, or a NetworkX graph with weights. It may be asymmetric,
        negative or have a diagonal.
    distance
        m by m, between locations, with the same freedom. For a graph, its shortest paths.
        Infinity bars that pair of locations to any two facilities with flow between them.
    linear
        n by m, the cost of each facility at each location. Infinity forbids the pair.
    fixed
        ``{facility: location}`` pairs that must hold, by name or by position.
    forbidden
        ``(facility, location)`` pairs that must not, or a table of booleans that marks them.
    maximize
        Seek the highest cost.
    allowed
        ``{facility: locations}``: the only locations that these facilities may have. They
        may also be marked by booleans, for one facility or as a whole table.
    facilities, locations
        Names. They set the order of a table that has names, and label one that has none.
    metric
        If given, `distance` holds a row of coordinates for each location. One of
        ``"euclidean"``, ``"manhattan"``, ``"chebyshev"`` and ``"sqeuclidean"``, or a function.
        With ``"shortest-path"`` it holds the lengths of direct links, and 0 where there is none.
    weight
        The edge attribute that a graph's flows or lengths are in. With None, each edge counts 1.
    capacity
        How many facilities a location holds: one number, a list, or a mapping that leaves the
        others at 1. Two that share location j pay their flow times ``distance[j, j]``.
    rules
        Rules between two facilities, from `before`, `apart`, `near`, `different` and `Rule`.

    Attributes
    ----------
    flow, distance, linear, capacity, maximize
        As they were given, in the order of `facilities` and `locations`.
    facilities, locations
        The names, or None.
    fixed, forbidden, rules
        By position. `forbidden` includes all that `allowed` and an infinite `linear` rule out.
    coordinates
        Those of the locations, if they were given.
    warnings
        Doubts about how the input was read. Each is also issued once, as an `InputWarning`.
    """

    linear: Numbers
    _further: tuple[Any, ...] = ()

    def __init__(
        self,
        flow: Matrix | Graph,
        distance: Matrix | Graph | Points,
        linear: Matrix | None = None,
        fixed: Keyed | None = None,
        forbidden: Iterable[tuple[Name, Name]] | Matrix | None = None,
        maximize: bool = False,
        *,
        allowed: Keyed | Matrix | None = None,
        facilities: Iterable[Hashable] | None = None,
        locations: Iterable[Hashable] | None = None,
        metric: Metric | None = None,
        weight: Hashable | None = graphs.USUAL_WEIGHT,
        capacity: Amounts = 1,
        rules: Iterable[Rule] | Rule | None = None,
    ) -> None:
        graphs.check_weight(weight, flow, distance)
        flows = roles.flow_table(flow, weight)
        lengths, points = roles.distance_table(distance, metric, weight)
        facilities = facilities if facilities is None else distinct(facilities, "facilities")
        flows = charts.with_idle(flows, facilities or roles.row_names(linear))
        shape = n, m = len(flows.values), len(lengths.values)
        costs = roles.linear_table(linear, shape)
        doubts = [*flows.doubts, *lengths.doubts, *costs.doubts]
        if linear is not None:
            doubts += alignment.doubts(facilities, "rows", "flow", flows.rows, costs.rows)
            doubts += alignment.doubts(
                locations, "columns", "distance", lengths.rows, costs.columns
            )
        # A doubt may well explain an error below, so it is issued first.
        self.warnings: list[str] = []
        self._doubt(doubts)
        self._reading = Reading(
            {"flow": flows.source, "distance": lengths.source, "linear": costs.source},
            [*flows.left_out, *lengths.left_out, *costs.left_out],
            lengths.if_ordered * (locations is None),
        )
        self.facilities = rows = alignment.names(facilities, "facilities", flows, costs.rows)
        self.locations = columns = alignment.names(locations, "locations", lengths, costs.columns)
        self.capacity = capacities(capacity, Axis("location", m, columns))
        _check_room(n, self.capacity)
        self.flow = flows.aligned(rows, rows, "flow", ("facilities", "facilities"))
        self.distance = lengths.aligned(columns, columns, "distance", ("locations", "locations"))
        self.coordinates = points and points.aligned(columns, None, "", ("", "")).astype(float)
        self.maximize = bool(maximize)
        barred = self._set_linear(costs.aligned(rows, columns, "linear", ("flow", "distance")))

        both = axes(self)
        self.fixed = _fixed_pairs(listed_pairs(fixed, "fixed", both), both, self.capacity)
        barred += listed_pairs(forbidden, "forbidden", both) + pairs_not_allowed(allowed, both)
        self.forbidden = frozenset(barred)
        self.rules = resolved(given := listed(rules), both, self.distance)
        self._doubt(lengths.if_shared * shares(self))
        self._doubt(order_doubts(given, both[1], self._reading.if_ordered))
        self._doubt(apart_doubts(given, both, self.flow, self.distance, self.capacity))
        self._packed_rules = PackedRules.of(self.rules)
        self._hold_tables()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_packed_rules"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle from the first release has none of these.
        distance = state["distance"]
        later = {"warnings": [], "_reading": Reading({}, []), "rules": (), "_lengths": distance}
        vars(self).update(later | {"capacity": np.ones(len(distance), np.int64)} | state)
        self._packed_rules = PackedRules.of(self.rules)

    def __repr__(self) -> str:
        n, m = self.linear.shape
        return f"<Problem: {n} facilities, {m} locations{', maximize' * self.maximize}>"

    def cost(self, assignment: Assignment) -> float:
        """The cost of an assignment: an int for integer data.

        Only an infinite distance makes it infinite: rules and forbidden pairs are not checked.

        Parameters
        ----------
        assignment
            The location of each facility in order, or a ``{facility: location}`` mapping.
        """
        p = checked_assignment(self, assignment)
        if self._lengths is not self.distance and unreachable_pairs(self, p):
            return -math.inf if self.maximize else math.inf
        met = self.flow, self._lengths[p][:, p], self.linear[np.arange(len(p)), p]
        return summed_cost(*met, whole=is_whole(self))

    def _doubt(self, doubts: Iterable[str]) -> None:
        for doubt in doubts:
            if doubt not in self.warnings:
                self.warnings.append(doubt)
                warn(doubt)

    def _hold_tables(self) -> None:
        """Settle the number type. Only `distance` keeps infinity, and is then held as floats."""
        barred, lengths = np.isposinf(self.distance), tables.without_bars(self.distance)
        self.flow, self._lengths, self.linear = held(self.flow, lengths, self.linear, shares(self))
        self.distance = np.where(barred, np.inf, self._lengths) if barred.any() else self._lengths
        self.distance.flags.writeable = False

    def _set_linear(self, linear: Numbers) -> list[Pair]:
        """Keep the finite costs, and return the pairs that infinity forbids."""
        shape = len(self.flow), len(self.distance)
        if linear.shape != shape:
            raise InputError(
                f"linear has shape {linear.shape}; it needs {shape}, facility by location"
            )
        if linear.dtype.kind != "f" or np.isfinite(linear).all():
            self.linear = linear
            return []
        infinite = np.isinf(linear) if self.maximize else np.isposinf(linear)
        self.linear = np.where(infinite, 0, linear)
        tables.require_finite(Table(self.linear, self.facilities, self.locations), "linear")
        return [(i, j) for i, j in np.argwhere(infinite).tolist()]


def axes(problem: Problem) -> tuple[Axis, Axis]:
    """The look-ups for the problem's facilities and locations."""
    n, m = problem.linear.shape
    return Axis("facility", n, problem.facilities), Axis("location", m, problem.locations)


def reading(problem: Problem) -> Reading:
    """How the problem's tables were read."""
    return problem._reading


def packed_rules(problem: Problem) -> PackedRules:
    """The problem's rules, in the form that the search starts from."""
    is_current = problem._packed_rules.rules is problem.rules
    return problem._packed_rules if is_current else PackedRules.of(tuple(problem.rules))


def finite_distance(problem: Problem) -> Numbers:
    """The distance, with 0 for infinity, in the number type of the other tables."""
    return problem._lengths


def barred_distances(problem: Problem) -> Mask:
    """The pairs of locations that two facilities could take, but that are infinitely far apart."""
    barred = np.isposinf(problem.distance)
    np.fill_diagonal(barred, barred.diagonal() & (problem.capacity > 1))
    return barred


def unreachable_pairs(problem: Problem, assignment: Ints) -> list[Pair]:
    """The pairs of facilities whose flow would have to go an infinite distance."""
    stuck = (problem.flow != 0) & barred_distances(problem)[assignment][:, assignment]
    return [(i, k) for i, k in np.argwhere(stuck).tolist() if i != k]


def shares(problem: Problem) -> bool:
    """Whether some location holds several facilities."""
    return bool(problem.capacity.max() > 1)


def is_classic(problem: Problem) -> bool:
    """Whether each location holds one facility, and nothing binds one facility to another."""
    finite = problem._lengths is problem.distance or not barred_distances(problem).any()
    is_free = finite and not (problem.rules or problem._further)
    return is_free and bool((problem.capacity == 1).all())


def constrained(plain: Problem, forbidden: list[Any], **constraints: Any) -> Problem:
    """A problem as it was read, with constraints and an aim. Its warnings are not issued again."""
    facilities, locations = (axis.labels for axis in axes(plain))
    already = [(facilities[i], locations[j]) for i, j in plain.forbidden]
    flow, distance, linear = map(Table, (plain.flow, plain.distance, plain.linear))
    flow = flow._replace(rows=plain.facilities, columns=plain.facilities)
    distance = distance._replace(
        rows=plain.locations, columns=plain.locations, if_ordered=plain._reading.if_ordered
    )
    linear = linear._replace(rows=plain.facilities, columns=plain.locations)
    problem = Problem(flow, distance, linear, forbidden=already + forbidden, **constraints)
    problem.coordinates, problem.warnings = plain.coordinates, plain.warnings + problem.warnings
    problem._reading = plain._reading
    return problem


def with_constraints(problem: Problem, *constraints: Any) -> Problem:
    """A copy under these objects of `plain.constraint.Constraint` as well."""
    bound = copy.copy(problem)
    bound._further = (*problem._further, *constraints)
    return bound


def further_constraints(problem: Problem) -> tuple[Any, ...]:
    """Those from `with_constraints`."""
    return problem._further


def mapping_of(problem: Problem, assignment: Ints) -> dict[Hashable, Hashable]:
    """The assignment as ``{facility: location}``, by name where there are names."""
    facilities, locations = (axis.labels for axis in axes(problem))
    return {facilities[i]: locations[j] for i, j in enumerate(assignment.tolist())}


def placed_pairs(problem: Problem, assignment: Any, name: str) -> list[Pair]:
    """The pairs of an assignment, which as a mapping may leave facilities out."""
    both = axes(problem)
    if hasattr(assignment, "items"):
        if headings.is_place(key := getattr(getattr(assignment, "index", None), "name", "")):
            warn(
                f"{name} is read as the location of each facility, but its index is called "
                f"{quoted(key)}. If it holds the facility at each location, turn it round"
            )
        pairs = listed_pairs(assignment, name, both)
    elif isinstance(assignment, list | tuple) and any(isinstance(x, str) for x in assignment):
        pairs = [(i, both[1].index(location, name)) for i, location in enumerate(assignment)]
    else:
        p, m = tables.real_numbers(assignment, name), both[1].size
        if p.ndim != 1 or not ((p >= 0) & (p < m) & (p == np.floor(p))).all():
            raise InputError(f"{name} must list locations as whole numbers, 0 to {m - 1}")
        pairs = list(enumerate(p.astype(int).tolist()))
    if not hasattr(assignment, "items") and len(pairs) != both[0].size:
        raise InputError(f"{name} lists {len(pairs)} locations; it needs {both[0].size}")
    for j, count in Counter(location for _, location in pairs).items():
        if count > 1 == problem.capacity[j]:
            raise InputError(f"{name} uses a location twice")
        if count > problem.capacity[j]:
            raise InputError(f"{name} {overfilling(both[1], j, count, problem.capacity)}")
    return pairs


def overfilling(locations: Axis, j: int, count: int, capacity: Ints) -> str:
    """Word the complaint about too many facilities at one location."""
    return f"puts {count} at {locations.describe(j)}, which holds {capacity[j]}"


def checked_assignment(problem: Problem, assignment: Any) -> Ints:
    """The assignment as an array, if it gives each facility a location with room for it."""
    placed = dict(placed_pairs(problem, assignment, "the assignment"))
    for facility in range(len(problem.flow)):
        if facility not in placed:
            raise InputError(f"the assignment leaves out {axes(problem)[0].describe(facility)}")
    return np.array([placed[facility] for facility in range(len(placed))])


def is_integer(problem: Problem) -> bool:
    """Whether the data are held as integers, so that only an exact answer counts as optimal."""
    return problem.flow.dtype.kind == "i"


def is_whole(problem: Problem) -> bool:
    """Whether all data are whole numbers, however they are held."""
    return holds_whole_numbers(problem.flow, problem._lengths, problem.linear)


def filled(problem: Problem) -> Mask:
    """The locations in which fixed facilities leave no room."""
    places = np.array([*problem.fixed.values()], int)
    return np.bincount(places, minlength=problem.capacity.size) >= problem.capacity


def allowed_pairs(problem: Problem) -> Mask:
    """The pairs that break no constraint, facility by location."""
    allowed = np.ones(problem.linear.shape, bool)
    allowed[:, filled(problem)] = False
    for facility, location in problem.fixed.items():
        allowed[facility] = np.arange(len(problem.capacity)) == location
    for pair in problem.forbidden:
        allowed[pair] = False
    return allowed


def _check_room(n: int, capacity: Ints) -> None:
    m, room = len(capacity), capacity.sum()
    if n > room and (capacity == 1).all():
        raise InputError(
            f"{n} facilities do not fit in {m} locations; each needs its own, or give a capacity"
        )
    if n > room:
        raise InputError(f"{n} facilities do not fit in {m} locations that hold {room} in all")


def _fixed_pairs(pairs: list[Pair], both: tuple[Axis, Axis], capacity: Ints) -> dict[int, int]:
    fixed: dict[int, int] = {}
    for i, j in pairs:
        if fixed.setdefault(i, j) != j:
            raise InputError(f"fixed pairs clash: {both[0].describe(i)} has two locations")
    for j, count in Counter(fixed.values()).items():
        if count > 1 == capacity[j]:
            there = [both[0].describe(i) for i in fixed if fixed[i] == j][:2]
            raise InputError(
                f"fixed pairs clash: {' and '.join(there)} are both at {both[1].describe(j)}"
            )
        if count > capacity[j]:
            raise InputError(f"fixed {overfilling(both[1], j, count, capacity)}")
    return fixed
