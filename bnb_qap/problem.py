"""The problem as the user states it, validated."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from bnb_qap.accepted import Amounts, Assignment, Graph, Keyed, Matrix, Metric, Name, Points
from bnb_qap.errors import InputError, warn
from bnb_qap.explanation import Explanation
from bnb_qap.inputs.checks import alignment, charts
from bnb_qap.inputs.checks.room import check_loads, check_room, fixed_pairs, head_limits
from bnb_qap.inputs.checks.rules import apart_doubts, order_doubts
from bnb_qap.inputs.python import graphs, roles
from bnb_qap.inputs.python.amount_forms import lacks_names
from bnb_qap.inputs.python.assignments import whole_assignment
from bnb_qap.inputs.python.loads import amounts
from bnb_qap.inputs.python.number_types import held_tables
from bnb_qap.inputs.python.pairs import listed_pairs, pairs_not_allowed
from bnb_qap.inputs.python.rules import in_pairs, listed_rules, portable, rules_by_position
from bnb_qap.inputs.python.terms import aligned_terms, listed_terms
from bnb_qap.inputs.tables.table import Table
from bnb_qap.model.mask import Placements
from bnb_qap.model.model import Model
from bnb_qap.model.names import Axes, Axis, distinct
from bnb_qap.model.part import Part
from bnb_qap.model.parts.loads import Loads
from bnb_qap.model.parts.terms import Term
from bnb_qap.model.sparse import listed_part
from bnb_qap.outputs.explaining import explained
from bnb_qap.rules import Rule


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

    _further: tuple[Part, ...] = ()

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
        self._loads = Loads(self.sizes, self.capacity, self.at_least)
        check_room(limits := self._loads.limits, both[0])
        given_linear = costs.aligned(rows, columns, "linear", ("flow", "distance"))
        self.linear, barred = roles.finite_linear(given_linear, both, self.maximize)
        self.terms, doubts = aligned_terms(more, both, weight)
        self._doubt(doubts)

        self.fixed = fixed_pairs(listed_pairs(fixed, "fixed", both), both, head_limits([limits]))
        barred += listed_pairs(forbidden, "forbidden", both) + pairs_not_allowed(allowed, both)
        self.forbidden = frozenset(barred)
        self._rules = rules_by_position(given := listed_rules(rules), both, self.distance)
        if is_shared := bool(limits.seats.max() > 1):
            self._doubt(lengths.if_shared)
        self._doubt(order_doubts(given, both[1], self._reading.if_ordered))
        self._doubt(apart_doubts(given, both, listed_part(self.flow), self.distance, limits.seats))
        every = (self.flow, self.distance), *self.terms
        kept, finite, self.linear = held_tables(every, self.linear, self._rules, is_shared)
        (self.flow, self.distance), self.terms = kept[0], tuple(kept[1:])
        self._lengths, self._term_lengths = finite[0], tuple(finite[1:])

    @property
    def rules(self) -> tuple[Rule, ...]:
        """A rule for each two facilities of each given rule, with positions and a matrix."""
        if "_in_pairs" not in vars(self):
            self._in_pairs = tuple(in_pairs(self._rules))
        return self._in_pairs

    @rules.setter
    def rules(self, rules: Iterable[Rule]) -> None:
        n, m = self.linear.shape
        by_position = Axis("facility", n, None), Axis("location", m, None)
        self._rules = rules_by_position(listed_rules(rules), by_position, self.distance)
        vars(self).pop("_in_pairs", None)

    def __getstate__(self) -> dict[str, Any]:
        derived = ("_rules", "_in_pairs", "_loads")
        kept = {name: value for name, value in vars(self).items() if name not in derived}
        return kept | {"_stated_rules": portable(self._rules)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle from an earlier release lacks some of these.
        n, m = state["linear"].shape
        later = {"warnings": [], "_reading": Reading({}, []), "_lengths": state["distance"]}
        later |= {"capacity": np.ones(m, np.int64), "at_least": np.zeros(m, np.int64)}
        later |= {"sizes": np.ones(n, np.int64), "terms": (), "_term_lengths": ()}
        vars(self).update(later | state)
        self._loads = Loads(self.sizes, self.capacity, self.at_least)
        if (stated := vars(self).pop("_stated_rules", None)) is None:
            self.rules = vars(self).pop("rules", ())
        else:
            self._rules = rules_by_position(stated, axes(self), self.distance)

    def __repr__(self) -> str:
        n, m = self.linear.shape
        aim = ", maximize" if self.maximize else ""
        return f"<Problem: {n} facilities, {m} locations{aim}>"

    def cost(self, assignment: Assignment) -> float:
        """The cost of an assignment, with any further terms and penalties: an int for integer data.

        Only an infinite distance makes it infinite, and only capacities are checked. `explain`
        checks everything.

        Parameters
        ----------
        assignment
            The location of each facility in order, or a ``{facility: location}`` mapping.
        """
        model = model_of(self)
        plan = whole_assignment(assignment, model.axes)
        check_loads(plan, self._loads.limits, self.capacity, model.axes[1])
        return model.objective(plan)

    def explain(self, assignment: Assignment) -> Explanation:
        """The cost by term, facility and location, the loads, and the constraints that are broken.

        Parameters
        ----------
        assignment
            As for `cost`. It need not be feasible.
        """
        model = model_of(self)
        return explained(model, whole_assignment(assignment, model.axes))

    def _doubt(self, doubts: Iterable[str]) -> None:
        for doubt in doubts:
            if doubt not in self.warnings:
                self.warnings.append(doubt)
                warn(doubt)


def axes(problem: Problem) -> Axes:
    """The look-ups for the problem's facilities and locations."""
    n, m = problem.linear.shape
    return Axis("facility", n, problem.facilities), Axis("location", m, problem.locations)


def reading(problem: Problem) -> Reading:
    """How the problem's tables were read."""
    return problem._reading


def stated_rules(problem: Problem) -> tuple[Rule, ...]:
    """The rules as they were given."""
    return problem._rules.stated


def model_of(problem: Problem) -> Model:
    """The problem by position. This is the one place that lists the kinds of part."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a Problem, not {type(problem).__name__}: "
            "build one with Problem(flow, distance) or load(path)"
        )
    is_shared, sign = problem._loads.limits.seats > 1, -1 if problem.maximize else 1
    main = Term("flow", problem.flow, problem.distance, problem._lengths, is_shared, sign, True)
    parts: list[Part] = [problem._loads]
    if problem._rules.stated:
        parts.append(problem._rules)
    parts.append(main)
    for k, (flow, distance) in enumerate(problem.terms):
        lengths = problem._term_lengths[k]
        parts.append(Term(f"term {k + 1}", flow, distance, lengths, is_shared, sign))
    return Model(
        axes=axes(problem),
        linear=problem.linear,
        mask=Placements(problem.linear.shape, problem.fixed, problem.forbidden),
        term=main,
        parts=(*parts, *problem._further),
        maximize=problem.maximize,
        coordinates=problem.coordinates,
    )


def with_parts(problem: Problem, *parts: Part) -> Problem:
    """A copy that has these parts as well. It lets one be tried before `Problem` can state it."""
    extended = object.__new__(Problem)
    vars(extended).update(vars(problem), _further=(*problem._further, *parts))
    return extended
