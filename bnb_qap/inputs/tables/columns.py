"""One column of a file or a data frame, and what its values show."""

import datetime
import numbers
import re
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

from bnb_qap.inputs.tables.vocabulary import Meaning, is_name_part, meaning_of, stem_of

# What people write in a cell that has no value.
DASHES = frozenset(["-", "--", "\N{EN DASH}", "\N{EM DASH}", "\N{MINUS SIGN}"])
# What programs write for a value that is missing or has failed.
VOID = re.compile(r"NaN|nan|NULL|<NA>|[nN]/[aA]|#N/A|#[A-Z/0]+[!?]")
# A column is mostly of some kind if this share of it is.
MOSTLY = 0.75
# Two columns hold names of one kind if this share of the smaller one's names is in both.
SHARED = 0.2

_NONE = re.compile(r"(?i)none|null|nil|n\.a\.?|[-_.?/]+")
_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d\d|\d\d?:\d\d")


class Several(tuple[Hashable, ...]):
    """The members that one cell holds. A plain tuple is one name."""


def means_nothing(text: str) -> bool:
    """Whether the text is empty, or stands for "none"."""
    return not text or text in DASHES or bool(VOID.fullmatch(text) or _NONE.fullmatch(text))


class Column:
    """A heading, and a cell for each row. An empty cell is None, and equal cells mean the same.

    A column with no heading has the heading "". `number` is its place in the table, from 1.
    """

    def __init__(self, heading: Hashable, number: int, cells: Sequence[Any]) -> None:
        self.heading, self.number, self.cells = heading, number, cells

    @property
    def name(self) -> Hashable:
        """What a message or a flag calls it."""
        return self.number if self.heading == "" else self.heading

    @cached_property
    def meaning(self) -> Meaning:
        """What its heading says."""
        return meaning_of(self.heading)

    @cached_property
    def values(self) -> dict[Any, None]:
        """The distinct cells that are not empty, in order."""
        return dict.fromkeys(cell for cell in self.cells if cell is not None)

    @cached_property
    def count(self) -> int:
        """The number of cells that are not empty."""
        return sum(cell is not None for cell in self.cells)

    @property
    def is_distinct(self) -> bool:
        """Whether no value occurs twice."""
        return len(self.values) == self.count

    @property
    def is_mostly_distinct(self) -> bool:
        """Whether it is filled like a column of people's names, of which a few may be shared."""
        return len(self.values) > MOSTLY * len(self.cells)

    @property
    def varies(self) -> bool:
        """Whether any two of its cells differ."""
        return len(self.values) + (self.count < len(self.cells)) > 1

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it holds only numbers."""
        return all(
            isinstance(cell, numbers.Real | Decimal) or _NUMBER.fullmatch(str(cell))
            for cell in self.values
        )

    @cached_property
    def is_dated(self) -> bool:
        """Whether it holds only dates or times."""
        return all(
            isinstance(cell, datetime.date | datetime.time) or _DATE.match(str(cell))
            for cell in self.values
        )

    def pairs_with(self, other: "Column") -> int:
        """The number of distinct rows that the two columns make."""
        return len(set(zip(self.cells, other.cells, strict=True)))

    def determines(self, other: "Column") -> bool:
        """Whether rows that agree here always agree in the other column."""
        return self.pairs_with(other) == len(set(self.cells))

    def overlap(self, other: "Column") -> float:
        """The share of its values that the column with fewer of them has in common."""
        fewest = min(len(self.values), len(other.values))
        return len(self.values.keys() & other.values.keys()) / max(fewest, 1)

    def with_cells(self, cells: Iterable[Any]) -> "Column":
        """The same column, filled otherwise."""
        return Column(self.heading, self.number, list(cells))


def share_names(one: Column, other: Column) -> bool:
    """Whether two different columns hold names of one kind."""
    return one is not other and one.overlap(other) >= SHARED


def series_among(columns: Sequence[Column]) -> list[Column]:
    """Columns that are headed alike, as ``exam 1`` and ``exam 2`` are. Known members come first.

    A column with no heading continues the one before it.
    """
    by_stem: dict[tuple[str, ...], list[Column]] = {}
    stem: tuple[str, ...] = ()
    for column in columns:
        if column.heading != "":
            is_apart = column.meaning is Meaning.DETAIL or is_name_part(column.heading)
            stem = () if is_apart else stem_of(column.heading)
        if stem:
            by_stem.setdefault(stem, []).append(column)
    found = [series for series in by_stem.values() if len(series) > 1]
    return max(found, key=lambda series: series[0].meaning is Meaning.MEMBER, default=[])


def in_rows(columns: Sequence[Column], rows: Sequence[int]) -> list[Column]:
    """The columns, cut down to these rows."""
    return [column.with_cells(column.cells[k] for k in rows) for column in columns]


def without_repeats(columns: Sequence[Column]) -> list[Column]:
    """The columns, with each distinct row once."""
    rows = dict.fromkeys(zip(*(column.cells for column in columns), strict=True))
    if len(rows) == len(columns[0].cells):
        return list(columns)
    return [column.with_cells(row[k] for row in rows) for k, column in enumerate(columns)]
