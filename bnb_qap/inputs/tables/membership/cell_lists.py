"""Cells that list several members, as ``Art; Bio`` and ``["Art", "Bio"]`` do."""

import ast
import itertools
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

from bnb_qap.inputs.tables.columns import Column, Several, means_nothing

# A name hardly ever holds one of these.
SEPARATORS = ("\n", ";", "|")
# A name may hold one of these, so the cells must show that it stands between names.
WEAK_SEPARATORS = (",", "/", "+", "&", " ")
# In lists, at least this share of the pieces is seen at several places: first here, second there.
MOVING = 0.3
# The distinct cells from which a column is judged.
SAMPLE = 5000

_BRACKETED = re.compile(r"(?s)\[.*\]|\{.*\}|\(.*,.*\)")


def holds_lists(column: Column, has_a_row_each: bool) -> bool:
    """Whether its values alone show it. Weak signs count only if each owner has one row."""
    if _is_structured(column) or _plain_separator(column):
        return True
    return has_a_row_each and any(_shows_lists(column, each) for each in WEAK_SEPARATORS)


def as_lists(column: Column, is_whole_group: bool) -> Column:
    """The column with `Several` in each cell, if it holds lists.

    If each cell `is_whole_group`, cells that were not split would give no flow at all.
    """
    if _is_structured(column):
        lists = {cell: _unpacked(cell) for cell in column.values}
        return column.with_cells(map(lists.get, column.cells))
    separator = _plain_separator(column)
    if separator is None and is_whole_group:
        present = [s for s in (*SEPARATORS, ",") if any(s in text for text in _texts(column))]
        moving = [s for s in WEAK_SEPARATORS if _moving_share(column, s, alone=True) >= MOVING]
        separator = next(iter(present + moving), None)
    if separator is None:
        return column
    lists = {cell: Several(_pieces(cell, separator)) for cell in column.values}
    return column.with_cells(map(lists.get, column.cells))


def names_in(cell: Any) -> tuple[Hashable, ...]:
    """The members in a cell: none, one or several."""
    if cell is None:
        return ()
    return cell if isinstance(cell, Several) else (cell,)


def unsplit(members: Iterable[Hashable], were_split: bool) -> str | None:
    """A member that looks like a list of others, if there is one."""
    names = dict.fromkeys(name for name in members if isinstance(name, str))

    def lists_by(between: str) -> list[str]:
        parts = {name: [part.strip() for part in re.split(between, name)] for name in names}
        return [name for name, own in parts.items() if len(own) > 1 and names.keys() >= set(own)]

    # After commas, the last two of a list are often joined by a short word such as "and".
    found = lists_by(r"[;|,/+&]|\s\w{1,3}\s" if were_split else r"[;|,/+]")
    if len(spaced := lists_by(" ")) > MOVING * len(names):
        found += spaced
    return next(iter(found), None)


def _texts(column: Column) -> list[str]:
    return [cell for cell in itertools.islice(column.values, SAMPLE) if isinstance(cell, str)]


def _is_structured(column: Column) -> bool:
    """Whether the cells are Python's lists, or were written from lists."""
    if any(isinstance(cell, Several) for cell in column.values):
        return True
    texts = _texts(column)
    return 2 * sum(bool(_BRACKETED.fullmatch(text)) for text in texts) > len(texts)


def _unpacked(cell: Any) -> Several:
    if isinstance(cell, Several):
        return cell
    if not isinstance(cell, str) or cell[0] + cell[-1] not in ("[]", "{}", "()"):
        return Several([cell])
    inside = cell[1:-1]
    if not re.search(r"""^\s*["']""", inside):
        return Several(_pieces(inside, next((s for s in ";," if s in inside), " ")))
    # NumPy writes no commas between the quoted names of an array.
    names = re.findall(r""" "(?:[^"\\]|\\.)*" | '(?:[^'\\]|\\.)*' """, inside, re.VERBOSE)
    return Several(name for name in map(_unquoted, names) if not means_nothing(name))


def _unquoted(literal: str) -> str:
    try:
        return ast.literal_eval(literal.replace("\\/", "/")).strip()
    except (SyntaxError, ValueError):
        return literal[1:-1]


def _pieces(cell: Any, separator: str) -> list[Any]:
    if not isinstance(cell, str):
        return [cell]
    return [piece for piece in map(str.strip, cell.split(separator)) if not means_nothing(piece)]


def _plain_separator(column: Column) -> str | None:
    """One that the values show, whatever the shape of the table."""
    for separator in SEPARATORS:
        if _moving_share(column, separator, alone=True):
            return separator
    is_shown = _moving_share(column, ",", alone=False) >= MOVING and _recombines(column, ",")
    return "," if is_shown else None


def _shows_lists(column: Column, separator: str) -> bool:
    is_moving = _moving_share(column, separator, alone=True) >= MOVING
    return is_moving and (separator == "," or _recombines(column, separator))


def _moving_share(column: Column, separator: str, alone: bool) -> float:
    """The share of the pieces that are seen at several places. To stand `alone` may count as one.

    In names such as ``Maths, Paper 1`` the pieces come back too, but each keeps its place.
    """
    texts = _texts(column)
    if column.is_dated or not any(separator in text for text in texts):
        return 0.0
    places = defaultdict(set)
    for pieces in (_pieces(text, separator) for text in texts):
        for place, piece in enumerate(pieces):
            places[piece].add(-1 if alone and len(pieces) == 1 else place)
    return sum(len(seen) > 1 for seen in places.values()) / max(len(places), 1)


def _recombines(column: Column, separator: str) -> bool:
    """Whether there are more distinct cells than distinct pieces."""
    texts = _texts(column)
    return len(texts) > len({piece for text in texts for piece in _pieces(text, separator)})
