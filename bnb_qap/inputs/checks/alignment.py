"""Which names the facilities or the locations have, when several tables could say."""

from typing import Any

from bnb_qap.errors import InputError, listing
from bnb_qap.inputs.tables.table import Table, names_against
from bnb_qap.model.names import Axis, Names, distinct, is_shuffled_count


def names(given: Any, kind: str, table: Table, from_linear: Names | None) -> Names | None:
    """The names that were passed, or else the table's own, or else those of the linear term."""
    if given is None:
        own = names_against(table.rows, from_linear) or from_linear
        return own and tuple(own)
    listed = distinct(given, kind)
    if names_against(table.rows, listed) is None and len(listed) != table.size:
        raise InputError(f"{kind} has {len(listed)} names; it needs {table.size}")
    return listed


def doubts(
    given: Any, side: str, role: str, own: Names | None, from_linear: Names | None
) -> list[str]:
    """Matching by position is doubtful where one table is numbered in another order."""
    known = own or from_linear or ()
    if given is not None or (own and from_linear) or not is_shuffled_count(known):
        return []
    return [
        f"the {side} of linear are matched to {role} by position, as only "
        f"{role if own else 'linear'} has names, and these run {listing(known)}. "
        "To match by number, name both: in a DataFrame, give the axis a name or a list of labels"
    ]


def nameless_sizes(facilities: Axis) -> str:
    """The doubt about a column of sizes, beside facilities whose order the user did not choose."""
    return (
        "sizes has no names, and is matched by position to the facilities "
        f"{listing(facilities.labels)}. To match by name, pass a mapping, a Series with the names "
        "as its index, or a table of names and sizes"
    )
