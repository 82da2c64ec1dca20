"""Further flow-times-distance terms, aligned with a problem's facilities and locations."""

from collections.abc import Hashable
from typing import Any

from bnb_qap.errors import InputError
from bnb_qap.inputs.checks import charts
from bnb_qap.inputs.python import roles
from bnb_qap.inputs.tables.table import Table, names_against
from bnb_qap.model.names import Axes, Axis


def listed_terms(terms: Any) -> list[tuple[Any, Any]]:
    """The pairs that were passed."""
    try:
        listed = [] if terms is None else list(terms)
    except TypeError:
        listed = [None]
    if not all(type(term) in (tuple, list) and len(term) == 2 for term in listed):
        raise InputError("terms must list (flow, distance) pairs, as in terms=[(flow, distance)]")
    return [(flow, distance) for flow, distance in listed]


def aligned_terms(
    terms: list[tuple[Any, Any]], both: Axes, weight: Hashable | None
) -> tuple[tuple[tuple[Any, Any], ...], list[str]]:
    """The matrices of each term, and any doubts about how they were read."""
    found, doubts = [], []
    for number, (flow, distance) in enumerate(terms, 1):
        try:
            flows = charts.with_idle(roles.flow_table(flow, weight), tuple(both[0].labels))
            lengths = roles.distance_table(distance, None, weight)[0]
            found.append((_aligned(flows, both[0], "flow"), _aligned(lengths, both[1], "distance")))
        except InputError as error:
            raise InputError(f"term {number}: {error}") from None
        doubts += [f"term {number}: {doubt}" for doubt in (*flows.doubts, *lengths.doubts)]
    return tuple(found), doubts


def _aligned(table: Table, axis: Axis, role: str) -> Any:
    kind = "facilities" if role == "flow" else "locations"
    # Where the problem has no names, a table's names count only if they are the positions.
    names = axis.names or tuple(axis.labels)
    is_named = axis.names or all(str(name).isdecimal() for name in table.rows or ["-"])
    if is_named and names_against(table.rows, names):
        return table.aligned(names, names, f"its {role}", (f"the {kind}", f"the {kind}"))
    if table.size != axis.size or (table.is_partial and not is_named):
        named, nameless = (", and names", ", with none") if table.rows else ("", "")
        theirs = f"the problem has {axis.size} {kind}{nameless}"
        raise InputError(f"its {role} has size {table.size}{named}, but {theirs}")
    return table.values
