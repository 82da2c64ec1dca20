"""The problem as the user states it, validated."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from bnb_qap.accepted import Amounts, Assignment, Graph, Keyed, Matrix, Metric, Name, Points
from bnb_qap.arrays import Ints, Mask, Numbers
from bnb_qap.errors import InputError, warn
from bnb_qap.explanation import Explanation, explained
from bnb_qap.model import Model, Term
from bnb_qap.objects import alignment, charts, graphs, roles, tables
from bnb_qap.objects.amount_forms import lacks_names
from bnb_qap.objects.assignments import pairs_of, whole_assignment
from bnb_qap.objects.limits import MAX_SIZE
from bnb_qap.objects.loads import UNLIMITED, Loads, amounts
from bnb_qap.objects.names import Axis, distinct
from bnb_qap.objects.number_types import held, number_type
from bnb_qap.objects.pairs import Pair, listed_pairs, pairs_not_allowed
from bnb_qap.objects.room import check_heads, check_room, fixed_pairs, overfilling
from bnb_qap.objects.sparse import crowds_of, listed_part, stored
from bnb_qap.objects.tables import Table
from bnb_qap.objects.terms import aligned_terms, listed_terms
from bnb_qap.rule_doubts import apart_doubts, order_doubts
from bnb_qap.rule_set import RuleSet
from bnb_qap.rules import Rule, listed


class Reading(NamedTuple):
    """Where the tables came from, by role, and what was passed over beside them."""

    sources: dict[str, str]
    left_out: list[str]
    if_ordered: tuple[str, ...] = ()


class Problem:
    """Give each of n facilities one of m locations: its own, unless a location holds several.

    With ``p[i]`` the location of facility ``i``, an assignment costs
    ``sum(flow[i, k] * distance[p[i], p[k]]) + sum(linear[i, p[i]])``.

    Matrices may be lists, NumPy or SciPy sparse arrays, or pandas, Polars or Arrow frames, which
    are aligned by name. They are copied.
    The attributes hold plain arrays, and pairs as positions.

    Parameters
    ----------
    flow
        n by n, between facilities, or a NetworkX graph with weights. It may be asymmetric,
        negative or have a diagonal. `flow_from_groups` makes one. With None there is no flow, and
        `linear` or `facilities` gives the size.
    distance
        m by m, between locations, with the same freedom. For a graph, its shortest paths.
        Infinity bars that pair of locations to any two facilities with flow between them.
        With no flow it may be None, and `linear` or `locations` gives the size.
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
        How much a location holds, or infinity: one number, a list, or a mapping or a table of names
        and numbers, which leaves the others at 1. Two that share location j pay their flow times
        ``distance[j, j]``.
    rules
        From `before`, `apart`, `near`, `different`, `together` and `Rule`.
    sizes
        What each facility takes of a capacity: 1, unless it is given in the same way. Sizes have
        six decimals at most, and loads are compared exactly.
    at_least
        The least that a location must hold, in the same units: 0, unless it is given likewise.
    terms
        Further ``(flow, distance)`` pairs. The cost of each is added.

    Attributes
    ----------
    flow, distance, linear, terms, sizes, capacity, at_least, maximize
        As they were given, in the order of `facilities` and `locations`. Past 256 facilities a flow
        is a SciPy CSR array.
    facilities, locations
        The names, or None.
    fixed, forbidden, rules
        By position. `forbidden` includes all that `allowed` and an infinite `linear` rule out.
        `rules` has an entry with a matrix for each two facilities of each rule.
    coordinates
        Those of the locations, if they were given.
    warnings
        Doubts about how the input was read. Each is also issued once, as an `InputWarning`.
    """

    linear: Numbers
    _further: tuple[Any, ...] = ()

    def __init__(
        self,
        flow: Matrix | Graph | Table | None,
        distance: Matrix | Graph | Points | None,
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
        sizes: Amounts | None = None,
        at_least: Amounts | None = None,
        terms: Iterable[tuple[Matrix | Graph | Table, Matrix | Graph]] | None = None,
    ) -> None:
        more = listed_terms(terms)
        graphs.check_weight(weight, flow, distance, *(table for term in more for table in term))
        facilities = facilities if facilities is None else distinct(facilities, "facilities")
        locations = locations if locations is None else distinct(locations, "locations")
        if distance is None and flow is not None:
            raise InputError("the distance is None, but there is a flow")
        flows = (
            roles.no_flow(facilities, linear) if flow is None else roles.flow_table(flow, weight)
        )
        if distance is None:
            lengths, points = roles.no_distance(locations, linear, flows.size), None
        else:
            lengths, points = roles.distance_table(distance, metric, weight)
        flows = charts.with_idle(flows, facilities or roles.row_names(linear))
        costs = roles.linear_table(linear, (flows.size, lengths.size))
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
            (costs if distance is None else lengths).if_ordered if locations is None else (),
        )
        self.facilities = rows = alignment.names(facilities, "facilities", flows, costs.rows)
        self.locations = columns = alignment.names(locations, "locations", lengths, costs.columns)
        self.flow = flows.aligned(rows, rows, "flow", ("facilities", "facilities"))
        self.distance = lengths.aligned(columns, columns, "distance", ("locations", "locations"))
        self.coordinates = points and points.aligned(columns, None, "", ("", "")).astype(float)
        self.maximize = bool(maximize)
        both = Axis("facility", flows.size, rows), Axis("location", lengths.size, columns)
        self.sizes, self.capacity, self.at_least = amounts(sizes, capacity, at_least, both)
        is_in_order = facilities is not None or rows == tuple(range(flows.size))
        if flows.is_partial and not is_in_order and lacks_names(sizes):
            self._doubt([alignment.nameless_sizes(both[0])])
        self._loads = Loads.of(self.sizes, self.capacity, self.at_least)
        check_room(self._loads, both[0])
        barred = self._set_linear(costs.aligned(rows, columns, "linear", ("flow", "distance")))
        self.terms, doubts = aligned_terms(more, both, weight)
        self._doubt(doubts)

        self.fixed = fixed_pairs(listed_pairs(fixed, "fixed", both), both, head_limits(self))
        barred += listed_pairs(forbidden, "forbidden", both) + pairs_not_allowed(allowed, both)
        self.forbidden = frozenset(barred)
        self._rule_set = RuleSet.of(given := listed(rules), both, self.distance)
        self._doubt(lengths.if_shared * shares(self))
        self._doubt(order_doubts(given, both[1], self._reading.if_ordered))
        flow = listed_part(self.flow)
        self._doubt(apart_doubts(given, both, flow, self.distance, seats_of(self)))
        self._hold_tables()

    @property
    def rules(self) -> tuple[Rule, ...]:
        """A rule for each two facilities of each given rule, with positions and a matrix."""
        if "_in_pairs" not in vars(self):
            self._in_pairs = tuple(self._rule_set.in_pairs())
        return self._in_pairs

    @rules.setter
    def rules(self, rules: Iterable[Rule]) -> None:
        n, m = self.linear.shape
        by_position = Axis("facility", n, None), Axis("location", m, None)
        self._rule_set = RuleSet.of(listed(rules), by_position, self.distance)
        vars(self).pop("_in_pairs", None)

    def __getstate__(self) -> dict[str, Any]:
        derived = ("_rule_set", "_in_pairs", "_loads")
        kept = {name: value for name, value in vars(self).items() if name not in derived}
        return kept | {"_stated_rules": self._rule_set.portable()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle from an earlier release lacks some of these.
        n, m = state["linear"].shape
        later = {"warnings": [], "_reading": Reading({}, []), "_lengths": state["distance"]}
        later |= {"capacity": np.ones(m, np.int64), "at_least": np.zeros(m, np.int64)}
        later |= {"sizes": np.ones(n, np.int64), "terms": (), "_term_lengths": ()}
        vars(self).update(later | state)
        self._loads = Loads.of(self.sizes, self.capacity, self.at_least)
        if (stated := vars(self).pop("_stated_rules", None)) is None:
            self.rules = vars(self).pop("rules", ())
        else:
            self._rule_set = RuleSet.of(stated, axes(self), self.distance)

    def __repr__(self) -> str:
        n, m = self.linear.shape
        return f"<Problem: {n} facilities, {m} locations{', maximize' * self.maximize}>"

    def cost(self, assignment: Assignment) -> float:
        """The cost of an assignment, with any further terms and penalties: an int for integer data.

        Only an infinite distance makes it infinite, and only capacities are checked. `explain`
        checks everything.

        Parameters
        ----------
        assignment
            The location of each facility in order, or a ``{facility: location}`` mapping.
        """
        return model_of(self).cost(checked_assignment(self, assignment))

    def explain(self, assignment: Assignment) -> Explanation:
        """The cost by term, facility and location, the loads, and the constraints that are broken.

        Parameters
        ----------
        assignment
            As for `cost`. It need not be feasible.
        """
        placed = whole_assignment(assignment, axes(self))
        return explained(model_of(self), placed, self.fixed, forbidden_pairs(self))

    def _doubt(self, doubts: Iterable[str]) -> None:
        for doubt in doubts:
            if doubt not in self.warnings:
                self.warnings.append(doubt)
                warn(doubt)

    def _hold_tables(self) -> None:
        """Settle the number type. Only a distance keeps infinity, and is then held as floats."""
        every = (self.flow, self.distance), *self.terms
        finite = [(stored(flow), tables.without_bars(distance)) for flow, distance in every]
        if (rules := self._rule_set).penalties.any():
            pairs = max([1, *(len(group) ** 2 // 2 for group in rules.groups.values())])
            finite.append((rules.penalties, np.array([pairs])))
        kind = number_type(finite, self.linear, shares(self) or len(finite) > 1 or is_large(self))
        lengths = [held(table, kind) for _, table in finite[: len(every)]]
        kept = []
        for (flow, distance), own in zip(every, lengths, strict=True):
            barred = np.isposinf(distance)
            distance = held(np.where(barred, np.inf, own), np.float64) if barred.any() else own
            kept.append((held(flow, kind), distance))
        (self.flow, self.distance), self.terms = kept[0], tuple(kept[1:])
        self._lengths, self._term_lengths = lengths[0], tuple(lengths[1:])
        self.linear = held(self.linear, kind)

    def _set_linear(self, linear: Numbers) -> list[Pair]:
        """Keep the finite costs, and return the pairs that infinity forbids."""
        shape = self.flow.shape[0], len(self.distance)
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


def model_of(problem: Problem) -> Model:
    """The problem by position."""
    every = (problem.flow, problem.distance), *problem.terms
    lengths, seats = (problem._lengths, *problem._term_lengths), seats_of(problem)
    terms = tuple(
        _term(flow, own, _barred(distance, seats), seats)
        for (flow, distance), own in zip(every, lengths, strict=True)
    )
    parts = problem.linear, problem._loads, problem._rule_set, problem.maximize
    return Model(axes(problem), terms, *parts)


def _term(flow: Any, lengths: Numbers, barred: Mask, seats: Ints) -> Term:
    separates = bool((barred.diagonal() | (seats <= 1)).all())
    return Term(listed_part(flow), lengths, barred, crowds_of(flow), separates)


def seats_of(problem: Problem) -> Ints:
    """The most facilities that each location could hold."""
    return problem._loads.seats


def head_limits(problem: Problem) -> Ints:
    """The capacities if they count facilities. With sizes, no count is refused out of hand."""
    loads = problem._loads
    return loads.most if loads.counts_heads else np.full(len(loads.most), UNLIMITED)


def is_large(problem: Problem) -> bool:
    """Whether it has too many facilities for a tree, and keeps its flows sparse."""
    return len(problem.sizes) > MAX_SIZE


def finite_distance(problem: Problem) -> Numbers:
    """The distance, with 0 for infinity, in the number type of the other tables."""
    return problem._lengths


def barred_distances(problem: Problem) -> Mask:
    """The pairs of locations that two facilities could take, but that are infinitely far apart."""
    return _barred(problem.distance, seats_of(problem))


def _barred(distance: Numbers, seats: Ints) -> Mask:
    barred = distance == np.inf
    np.fill_diagonal(barred, barred.diagonal() & (seats > 1))
    return barred


def shares(problem: Problem) -> bool:
    """Whether some location holds several facilities."""
    return bool(seats_of(problem).max() > 1)


def is_extended(problem: Problem) -> bool:
    """Whether it has sizes, least loads, further terms or soft rules."""
    loads, rules = problem._loads, problem._rule_set
    has_loads = not loads.counts_heads or loads.least.any()
    return bool(has_loads or problem.terms or not rules.is_hard.all())


def is_classic(problem: Problem) -> bool:
    """Whether each location holds one facility, and nothing binds one facility to another."""
    finite = problem._lengths is problem.distance or not barred_distances(problem).any()
    is_free = finite and not (problem._rule_set.stated or problem._further or is_extended(problem))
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
    terms = enumerate(further := constraints.get("terms") or (), 1)
    sources = {f"term {k}": f"{flow.source}; {lengths.source}" for k, (flow, lengths) in terms}
    left_out = [text for term in further for table in term for text in table.left_out]
    record = plain._reading
    problem._reading = record._replace(
        sources=record.sources | sources, left_out=record.left_out + left_out
    )
    return problem


def with_constraints(problem: Problem, *constraints: Any) -> Problem:
    """A copy under these objects of `plain.constraint.Constraint` as well."""
    bound = object.__new__(Problem)
    vars(bound).update(vars(problem))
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
    """The pairs of a start. It may leave facilities out, and pass capacities that were given."""
    pairs = pairs_of(assignment, name, both := axes(problem))
    if (problem.capacity == 1).all():
        check_heads(np.array([j for _, j in pairs], int), head_limits(problem), name, both[1])
    return pairs


def checked_assignment(problem: Problem, assignment: Any) -> Ints:
    """The assignment as an array, if it gives each facility a location with room for it."""
    placed, loads = whole_assignment(assignment, both := axes(problem)), problem._loads
    check_heads(placed, head_limits(problem), "the assignment", both[1])
    for j in np.flatnonzero((carried := loads.carried(placed)) > loads.most)[:1].tolist():
        too_much = overfilling(both[1], j, loads.amount(carried[j]), problem.capacity)
        raise InputError(f"the assignment {too_much}")
    return placed


def is_integer(problem: Problem) -> bool:
    """Whether the data are held as integers, so that only an exact answer counts as optimal."""
    return problem.flow.dtype.kind == "i"


def is_whole(problem: Problem) -> bool:
    """Whether all data are whole numbers, however they are held."""
    return is_integer(problem) or model_of(problem).is_whole


def filled(problem: Problem) -> Mask:
    """The locations in which fixed facilities leave no room."""
    places = np.array([*problem.fixed.values()], int)
    return np.bincount(places, minlength=problem.capacity.size) >= seats_of(problem)


def allowed_pairs(problem: Problem) -> Mask:
    """The pairs that break no constraint, facility by location."""
    allowed = np.ones(problem.linear.shape, bool)
    allowed[:, filled(problem)] = False
    for facility, location in problem.fixed.items():
        allowed[facility] = np.arange(len(problem.capacity)) == location
    return allowed & ~forbidden_pairs(problem) if problem.forbidden else allowed


def forbidden_pairs(problem: Problem) -> Mask:
    """Those of ``problem.forbidden``, as a mask."""
    mask = np.zeros(problem.linear.shape, bool)
    mask[tuple(np.array([*problem.forbidden], int).reshape(-1, 2).T)] = True
    return mask
