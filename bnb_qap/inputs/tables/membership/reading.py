"""What a reading of a table of groups consists of, and how to ask the user for another."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bnb_qap.errors import listing, printable, quoted
from bnb_qap.inputs.tables.columns import Column
from bnb_qap.inputs.tables.vocabulary import WITHDRAWN, Meaning
from bnb_qap.model.names import name_key

# A column with no more values than this may say whether a row counts.
FEW_VALUES = 6
# With this many owners for each member, a first column with an unknown heading names the owners.
OWNERS_PER_MEMBER = 1.5
# Columns with such headings hold no members, unless their values say so.
NOT_MEMBERS = (Meaning.DETAIL, Meaning.IDENTITY, Meaning.OWNER)
# In a list of columns, this stands for all those between two.
BETWEEN = "..."
# A flag that a message suggests shortens a run of more columns than this.
MOST_SUGGESTED = 4


class Roles(NamedTuple):
    """With no `owner`, each row is a group. If they `are_marks`, the members are the headings."""

    owner: Column | None
    members: list[Column]
    are_marks: bool = False


@dataclass
class Source:
    """A file or a Python object, and the doubts about how it is read."""

    name: str
    is_file: bool
    doubts: list[str] = field(default_factory=list)

    def doubt(self, words: str) -> None:
        """Note a doubt."""
        self.doubts.append(f"{self.name}: {words}")

    def pick(self, owner: Column, members: Sequence[Column]) -> str:
        """What to do to get this reading."""
        if not self.is_file:
            return f"pass a dict from each {quoted(owner.name)} to its {names_of(members)}"
        names = [printable(column.name) for column in (owner, *members)]
        if len(members) == members[-1].number - members[0].number + 1 > MOST_SUGGESTED:
            names[2:-1] = [BETWEEN]
        if not owner.number:  # The rows have no names, and were numbered.
            names[0] = ""
        return f"use --groups-columns {shlex.quote(','.join(names))}"

    def keep(self, column: Column) -> str:
        """What to do to count only the rows with one value in this column."""
        if not self.is_file:
            return f"filter the rows by {quoted(column.name)}"
        commonest = max(list(column.values)[:FEW_VALUES], key=list(column.cells).count)
        return f"use --where {shlex.quote(printable(f'{column.name}={commonest}'))}"

    def may_not_count(self, column: Column, owner: Column, members: Sequence[Column]) -> str:
        """Word the doubt about a column that may mark some rows as withdrawn."""
        return (
            f"the column {quoted(column.name)} holds {listing(column.values)}, and may say which "
            f"rows count. To keep only some, {self.keep(column)}; to count them all, "
            f"{self.pick(owner, members)}"
        )


def names_of(columns: Sequence[Column]) -> str:
    """As a message lists them."""
    return listing(column.name for column in columns)


def is_status(column: Column) -> bool:
    """Whether its heading or one of its values plainly says that it tells which rows count."""
    if column.meaning is Meaning.STATUS:
        return not column.is_dated
    has_few = len(column.values) <= FEW_VALUES and column.meaning is not Meaning.MEMBER
    return has_few and any(name_key(value) in WITHDRAWN for value in column.values)
