"""What the entries of a file mean as linear costs, above all where a pair is left out."""

import math
import numbers
from typing import NamedTuple

import numpy as np

from bnb_qap.errors import InputError, listing, quoted
from bnb_qap.inputs.checks.totals import is_called_total
from bnb_qap.inputs.files.grid import Entries, Grid, Shape
from bnb_qap.inputs.files.meanings import spelt, table_of
from bnb_qap.inputs.files.numbers import parse_number
from bnb_qap.inputs.tables.table import Table
from bnb_qap.inputs.tables.vocabulary import RANKS, is_choice, says
from bnb_qap.model.names import Names, label, name_key
from bnb_qap.system.arrays import Mask, Numbers

FORBID = "forbid"
_MEND = f"give --unlisted {FORBID}, or --unlisted with their cost"


class Known(NamedTuple):
    """What the flow and the distance say of the facilities and the locations, if they are given.

    If the flow `is_partial`, the costs may name further facilities.
    """

    facilities: Names | None
    locations: Names | None
    shape: Shape
    is_partial: bool

    @classmethod
    def of(cls, flows: Table | None, places: Table | None) -> "Known":
        """From the two tables."""
        names = (None if table is None else table.rows for table in (flows, places))
        n, m = (None if table is None else table.size for table in (flows, places))
        return cls(next(names), next(names), (n, m), flows is not None and flows.is_partial)


def unlisted_cost(given: float | str | None) -> float | None:
    """Read ``--unlisted``. Infinity forbids."""
    if isinstance(given, str):
        cost = math.inf if name_key(given) == FORBID else parse_number(given.strip(), ".")
    else:
        cost = given if isinstance(given, numbers.Real) and given == given else None
    if given is not None and (cost is None or "," in str(given)):
        raise InputError(f"--unlisted is {quoted(given)}; it must be a number, or {FORBID}")
    return cost


def check_not_choices(grid: Grid, known: Known) -> None:
    """Under headings such as ``first choice`` stand names of locations, and not their costs."""
    places = set(map(name_key, known.locations or ()))
    headings = [label(cell) for cell in grid.rows[0].cells if name_key(cell) not in places]
    if len(choices := list(filter(is_choice, headings))) > 1:
        raise InputError(
            f"{grid.name} has the headings {listing(choices)}, so it holds choices and no costs; "
            "give it as --choices. If those are locations, use --linear-layout named"
        )


def from_linear(
    grid: Grid,
    entries: Entries,
    known: Known,
    unlisted: float | None,
    maximize: bool,
    is_stated: bool,
) -> Table:
    """A pair that a list leaves out costs nothing, where that makes sense. A matrix needs all."""
    table, blank = _whole(grid, entries, known, unlisted is not None)
    if not entries.is_list and not is_stated and known.locations is None:
        table = table.doubting(*_choices_doubts(grid, table, blank))
    if unlisted is not None or not blank.any():
        return _filled(table, blank, unlisted)
    if not entries.is_list:
        raise _missing_cost(grid, entries, table, *np.argwhere(blank)[0].tolist())
    i, j = np.argwhere(blank)[0].tolist()
    assert table.rows
    assert table.columns
    omitted = f"such as {quoted(table.rows[i])} at {quoted(table.columns[j])}"
    are_ranks = says(entries.heading, RANKS) or _are_ranks(table.values, blank)
    if are_ranks and not maximize:
        raise InputError(
            f"{grid.name} lists ranks, and the pairs that it leaves out, {omitted}, would be free "
            f"and beat them all. Give it as --choices; or {_MEND}"
        )
    if known.shape[1] is None:
        raise InputError(f"{grid.name} leaves out pairs, {omitted}; {_MEND}")
    signed = -table.values if maximize else table.values
    if (signed[~blank] > 0).all() and _offers_options(table.values, blank):
        return table.doubting(
            f"{grid.name} leaves out pairs, {omitted}. They cost 0, which beats every listed pair. "
            f"To confirm that, give --unlisted 0; or else {_MEND}"
        )
    return table


def from_choices(grid: Grid, entries: Entries, known: Known, unlisted: float | None) -> Table:
    """A pair that is not chosen is forbidden, unless it is given a cost."""
    table, blank = _whole(grid, entries, known, may_lack=True)
    if unlisted is None and blank.all(axis=1).any():
        names = [name for name, row in zip(table.rows or (), blank, strict=True) if row.all()]
        raise InputError(
            f"{grid.name} has no choice for {listing(names)}; give --unlisted with the cost of a "
            "location that is not chosen"
        )
    return _filled(table, blank, math.inf if unlisted is None else unlisted)


def _whole(grid: Grid, entries: Entries, known: Known, may_lack: bool) -> tuple[Table, Mask]:
    """The table and its blanks, widened to all known names if it is a list or `may_lack` some."""
    if known.is_partial and entries.rows is None:
        raise InputError(f"{grid.name} must name its rows: a list of flows gives them no order")
    table, blank = table_of(
        grid, entries, (known.facilities, known.locations), _shape(grid, entries, known)
    )
    sides = zip(known.shape, (known.facilities, known.locations), strict=True)
    are_named = all(size is None or names for size, names in sides)
    if not (table.rows and table.columns and are_named):
        if entries.is_list:
            raise InputError(f"{grid.name} lists names, so the flow and distance need names too")
        return table, blank
    if not (entries.is_list or may_lack):
        return table, blank
    rows = tuple(dict.fromkeys(table.rows + (known.facilities or ())))
    columns = tuple(dict.fromkeys(table.columns + (known.locations or ())))
    more = (0, len(rows) - len(table.rows)), (0, len(columns) - len(table.columns))
    busy = set(known.facilities or ())
    if entries.is_list and known.is_partial and (idle := [x for x in rows if x not in busy]):
        table = table.doubting(
            f"{grid.name} names {listing(idle)}, with no flow. Each is placed as a facility of its "
            "own; to confirm that, list it among the flows, with a flow of 0"
        )
    wide = table._replace(values=np.pad(table.values, more), rows=rows, columns=columns)
    return wide, np.pad(blank, more, constant_values=True)


def _shape(grid: Grid, entries: Entries, known: Known) -> tuple[int, int]:
    """The shape that the table should have without its totals."""
    rows, columns = (
        [name for name in names or () if not is_called_total(name)]
        for names in (
            spelt(entries.rows, known.facilities, f"the rows of {grid.name}"),
            entries.columns,
        )
    )
    n, m = known.shape
    if known.is_partial and set(known.facilities or ()) < set(rows):
        n = len(rows)
    return n or len(rows) or len(entries.values), m or len(columns) or len(entries.values[0])


def _filled(table: Table, blank: Mask, cost: float | None) -> Table:
    if cost is None or not blank.any():
        return table
    words = "is forbidden" if math.isinf(cost) else f"costs {cost:g}"
    source = f"{table.source}; any other pair {words}"
    return table._replace(values=np.where(blank, cost, table.values), source=source)


def _offers_options(values: Numbers, blank: Mask) -> bool:
    """A list that prices a few pairs, or forbids some, sets exceptions. This one sets the rule."""
    counts = (~blank).sum(axis=1)
    return bool(counts.all() and counts.mean() > 1 and np.isfinite(values).all())


def _are_ranks(values: Numbers, blank: Mask) -> bool:
    """Whether each facility that is listed has the costs 1, 2 and so on, and most have several."""
    rows = [sorted(row[~gaps].tolist()) for row, gaps in zip(values, blank, strict=True)]
    rows = [row for row in rows if row]
    count_up = all(row == list(range(1, len(row) + 1)) for row in rows)
    return count_up and len(rows) > 1 and 2 * sum(len(row) > 1 for row in rows) > len(rows)


def _choices_doubts(grid: Grid, table: Table, blank: Mask) -> list[str]:
    """A row that holds each of 1 to m once may give ranks, or list the locations in order."""
    m = table.values.shape[1]
    if m < 3 or not table.columns or blank.any() or not _are_ranks(table.values, blank):
        return []
    return [
        f"{grid.name}: {listing(table.columns)} are read as locations, and the numbers as their "
        "costs. To confirm that, use --linear-layout named; if the numbers are the locations in "
        "the order of choice, give the file as --choices"
    ]


def _missing_cost(grid: Grid, entries: Entries, table: Table, i: int, j: int) -> InputError:
    if entries.rows and table.rows:  # Totals that were left out must not shift the row.
        i = list(map(name_key, entries.rows)).index(name_key(table.rows[i]))
    heading = str(table.columns[j]) if table.columns else j + (table.rows is not None)
    cause = "a cost is missing; write 0, or inf to forbid the pair, or give --unlisted"
    return grid.error(grid.rows[i - len(entries.values)], heading, cause)
