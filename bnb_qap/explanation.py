"""Where the cost of an assignment comes from, and what the assignment breaks."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bnb_qap.arrays import Floats, Ints, Mask
from bnb_qap.errors import listing, printable
from bnb_qap.model import Model
from bnb_qap.objects.number_types import summed_cost
from bnb_qap.objects.sparse import stored
from bnb_qap.requirements import Allowed, AtLeast, Capacity, FiniteDistance, Fixed, Requirement
from bnb_qap.result import jsonable, number
from bnb_qap.rules import Rule

# The lines that each list gets in print.
SHOWN = 10


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Explanation:
    """What `Problem.explain` returns. It prints as a short report.

    Attributes
    ----------
    objective
        The cost, as `Problem.cost` gives it.
    by_term
        Its parts: ``flow``, then ``term 1`` and so on, ``linear`` and ``penalties``. A part that
        the problem lacks is left out. They leave out any flow that goes an infinite distance.
    by_facility, by_location
        Shares that add up to the same. A flow is halved between its two ends, and a penalty is
        shared by the facilities of its rule.
    members, loads
        The facilities at each location, and the sum of their sizes.
    broken
        The constraints that do not hold. It is empty if the assignment is `feasible`.
    penalised
        Each soft rule that is broken, and what it costs.
    """

    objective: float
    by_term: dict[str, float]
    by_facility: dict[Hashable, float]
    by_location: dict[Hashable, float]
    members: dict[Hashable, tuple[Hashable, ...]]
    loads: dict[Hashable, float]
    broken: tuple[Requirement, ...]
    penalised: tuple[tuple[Rule, float], ...]

    @property
    def feasible(self) -> bool:
        """Whether every constraint holds."""
        return not self.broken

    def to_dict(self) -> dict[str, Any]:
        """The fields as values that JSON can hold. Constraints are in words."""
        named = ("by_term", "by_facility", "by_location", "loads")
        return {
            "objective": jsonable(self.objective),
            "feasible": self.feasible,
            **{name: {str(k): v for k, v in getattr(self, name).items()} for name in named},
            "broken": list(map(str, self.broken)),
            "penalised": [{"rule": str(rule), "cost": cost} for rule, cost in self.penalised],
        }

    def __repr__(self) -> str:
        terms = ", ".join(f"{name} {number(cost)}" for name, cost in self.by_term.items())
        dearest = sorted(self.by_facility.items(), key=lambda item: -abs(item[1]))
        sections = {
            "objective": [number(self.objective)],
            "by term": [terms] * bool(terms),
            "broken": list(map(str, self.broken)),
            "penalised": [f"{rule}: {number(cost)}" for rule, cost in self.penalised],
            "locations": [
                f"{place}: load {number(load)}, cost {number(self.by_location[place])}, "
                f"{listing(self.members[place], most=4) or 'empty'}"
                for place, load in self.loads.items()
            ],
            "facilities": [f"{name}: cost {number(cost)}" for name, cost in dearest],
        }
        lines = []
        for label, texts in sections.items():
            more = [f"and {len(texts) - SHOWN:,} more"] * (len(texts) > SHOWN)
            for k, text in enumerate(texts[:SHOWN] + more):
                lines.append(f"{label * (not k):<12}{printable(text)}")
        return "\n".join(lines)


def explained(
    model: Model, assignment: Ints, fixed: Mapping[int, int], forbidden: Mask
) -> Explanation:
    """For any assignment that gives each facility a location."""
    facilities, locations = (axis.labels for axis in model.axes)
    by_term, shares = _costs(model, assignment)
    by_location, counts = (
        np.bincount(assignment, shares, len(locations)),
        model.rules.breaks(assignment),
    )
    members: dict[Hashable, list[Hashable]] = {place: [] for place in locations}
    for facility, j in zip(facilities, assignment.tolist(), strict=True):
        members[locations[j]].append(facility)
    loads, rules = map(model.loads.amount, model.loads.carried(assignment)), model.rules
    paid = np.flatnonzero(counts * ~rules.is_hard).tolist()
    return Explanation(
        objective=model.cost(assignment),
        by_term=by_term,
        by_facility=dict(zip(facilities, shares.tolist(), strict=True)),
        by_location=dict(zip(locations, by_location.tolist(), strict=True)),
        members={place: tuple(names) for place, names in members.items()},
        loads=dict(zip(locations, loads, strict=True)),
        broken=(
            *_misplaced(model, assignment, fixed, forbidden),
            *_misloaded(model, assignment),
            *(rules.stated[k] for k in np.flatnonzero(counts * rules.is_hard)),
            *(
                FiniteDistance(facilities[i], facilities[k])
                for i, k in dict.fromkeys(tuple(sorted(p)) for p in model.unreachable(assignment))
            ),
        ),
        penalised=tuple(
            (rules.stated[k], rules.penalties[k].item() * int(counts[k])) for k in paid
        ),
    )


def _costs(model: Model, assignment: Ints) -> tuple[dict[str, float], Floats]:
    n, whole, by_term = len(assignment), model.is_whole, {}
    own = model.linear[np.arange(n), assignment]
    shares, none = own.astype(float), own[:0]
    for k, term in enumerate(model.terms):
        shares += term.shares(assignment)
        if k or term.crowds or stored(term.flow).any():
            cost = summed_cost(*term.factors(assignment), none, whole)
            by_term[f"term {k}" if k else "flow"] = cost
    if model.linear.any():
        by_term["linear"] = summed_cost(none, none, own, whole)
    if not model.rules.is_hard.all():
        penalties, counts = model.penalty_factors(assignment)
        by_term["penalties"] = summed_cost(penalties, counts, none, whole)
        for k in np.flatnonzero(counts * ~model.rules.is_hard).tolist():
            members = model.rules.members(k)
            shares[members] += float(penalties[k]) * counts[k] / len(members)
    return by_term, shares


def _misplaced(
    model: Model, assignment: Ints, fixed: Mapping[int, int], forbidden: Mask
) -> Iterator[Requirement]:
    facilities, locations = (axis.labels for axis in model.axes)
    for i, j in fixed.items():
        if assignment[i] != j:
            yield Fixed(facilities[i], locations[j])
    for i in np.flatnonzero(forbidden[np.arange(len(assignment)), assignment]).tolist():
        yield Allowed(
            facilities[i], tuple(locations[j] for j in np.flatnonzero(~forbidden[i]).tolist())
        )


def _misloaded(model: Model, assignment: Ints) -> Iterator[Requirement]:
    loads, locations = model.loads, model.axes[1].labels
    carried = loads.carried(assignment)
    for j in np.flatnonzero(carried > loads.most).tolist():
        yield Capacity(locations[j], loads.amount(loads.most[j]))
    for j in np.flatnonzero(carried < loads.least).tolist():
        yield AtLeast(locations[j], loads.amount(loads.least[j]))
