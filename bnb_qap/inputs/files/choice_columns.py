"""The layout of a file of ranked choices, and what its columns hold."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from bnb_qap.errors import InputError, quoted
from bnb_qap.inputs.files.grid import Grid
from bnb_qap.inputs.files.numbers import parse_number
from bnb_qap.inputs.tables import vocabulary
from bnb_qap.inputs.tables.columns import Column, share_names, without_repeats
from bnb_qap.inputs.tables.membership.cell_lists import holds_lists
from bnb_qap.inputs.tables.membership.owners import likely_owner
from bnb_qap.inputs.tables.membership.reading import NOT_MEMBERS, names_of
from bnb_qap.inputs.tables.vocabulary import Meaning, is_choice, ordinal_of, says
from bnb_qap.model.names import Names, name_key

# A long table is sought among so many of the first columns.
MOST_TRIED = 12
# Each of its three columns is filled to this share at least.
FULL = 0.9
# A rank is below this.
MOST_RANK = 10**6


class Reading(NamedTuple):
    """If the layout is long, the `columns` are that of the options, and perhaps that of ranks."""

    layout: str
    owner: Column
    columns: list[Column]


def rank_in(cell: Any) -> int | None:
    """The rank in a cell such as ``2`` or ``2nd choice``."""
    text = str(cell)
    number = (
        ordinal_of(text) if is_choice(text) else parse_number(text, "," if "," in text else ".")
    )
    return (
        int(number) if number is not None and 1 <= number < MOST_RANK and not number % 1 else None
    )


def chosen_reading(
    grid: Grid, listed: list[Column], layout: str | None, locations: Names | None
) -> Reading:
    """The user has named the owner's column, and then the others in order."""
    owner, *others = listed
    if not others or (layout == "long" and len(others) > 2):
        raise InputError(
            "--choices-columns must be OWNER,FIRST[,SECOND...], or OWNER,CHOICE[,RANK] for a long "
            "table"
        )
    is_long = len(others) <= 2 and not without_repeats(listed)[0].is_distinct
    if layout is None and is_long and all(map(_holds_ranks, others[1:])):
        layout = "long"
    return Reading(layout or _wide_or_ranks(grid, others, locations), owner, others)


def likeliest_reading(
    grid: Grid, columns: list[Column], layout: str | None, locations: Names | None
) -> Reading:
    """The one sensible reading; or the likeliest, with a doubt."""
    by_number = {column.number: column for column in columns}
    unique = without_repeats(columns)
    is_wide = sum(is_choice(column.heading) for column in columns) > 1
    long = None if is_wide or layout in ("wide", "ranks") else _long_reading(grid, unique, layout)
    found = long or _reading_by_rows(grid, unique, layout, locations)
    owner, *others = (by_number[column.number] for column in (found.owner, *found.columns))
    return Reading(found.layout, owner, others)


def _holds_ranks(column: Column) -> bool:
    """Under a heading that says so, a stray value is reported when the ranks are read."""
    ranks = list(map(rank_in, column.values))
    if says(column.heading, vocabulary.RANKS):
        return 2 * ranks.count(None) < len(ranks)
    return bool(ranks) and all(ranks)


def _long_reading(grid: Grid, columns: list[Column], layout: str | None) -> Reading | None:
    """The owner, option and rank whose values fit best. Headings settle a tie."""
    tried = [column for column in columns if column.count > FULL * len(column.cells)][:MOST_TRIED]
    scores = {
        (owner, option, rank): _score(owner, option, rank)
        for rank in filter(_holds_ranks, tried)
        for owner, option in itertools.permutations([c for c in tried if c is not rank], 2)
        if not owner.is_distinct and _could_be_long(owner, option, rank)
    }
    if not scores:
        return _unranked_reading(grid, columns, layout)
    best, *rivals = [triple for triple, score in scores.items() if score == max(scores.values())]
    for rival in rivals:
        if not all(a.determines(b) and b.determines(a) for a, b in zip(best, rival, strict=True)):
            raise InputError(
                f"{grid.name} could have the name, the choice and the rank under {names_of(best)}, "
                f"or under {names_of(rival)}; name them in that order with --choices-columns"
            )
    owner, option, rank = best
    if says(rank.heading, vocabulary.SCORES):
        grid.doubts.append(
            f"{grid.name}: the numbers under {quoted(rank.name)} are read as ranks, so 1 is best. "
            "To confirm that, use --choices-columns; if more is better, use --linear and --maximize"
        )
    return Reading("long", owner, [option, rank])


def _ranks_by_owner(owner: Column, rank: Column) -> list[list[int]]:
    ranks = defaultdict(list)
    for key, cell in zip(owner.cells, rank.cells, strict=True):
        ranks[key].append(rank_in(cell) or 0)
    return [sorted(own) for own in ranks.values()]


def _could_be_long(owner: Column, option: Column, rank: Column) -> bool:
    """No pair comes twice. Unless the heading says that they are ranks, they count up from 1."""
    if owner.pairs_with(option) < len(owner.cells) and not says(rank.heading, vocabulary.RANKS):
        return False
    if option.is_distinct or option.is_dated or owner.determines(option):
        return False
    ranks = _ranks_by_owner(owner, rank)
    count_up = all(value <= k for own in ranks for k, value in enumerate(own, 1))
    return (count_up and rank.varies) or says(rank.heading, vocabulary.RANKS)


def _score(owner: Column, option: Column, rank: Column) -> tuple[int, ...]:
    ranks = _ranks_by_owner(owner, rank)
    return (
        says(rank.heading, vocabulary.RANKS),
        owner.pairs_with(option) == len(owner.cells),
        all(own == list(range(1, len(own) + 1)) for own in ranks),
        owner.meaning in (Meaning.OWNER, Meaning.IDENTITY),
        says(option.heading, vocabulary.OPTIONS | vocabulary.MEMBERS | vocabulary.CHOICES),
    )


def _unranked_reading(grid: Grid, columns: list[Column], layout: str | None) -> Reading | None:
    """Two columns in which owners repeat list each owner's choices in order."""
    owner = likely_owner(columns)
    if layout != "long" and any(column.is_mostly_distinct for column in columns):
        return None
    if len(columns) != 2:
        raise InputError(
            f"{grid.name} has several rows for one {quoted(owner.name)}, but no column of ranks "
            "that count from 1; name the columns with --choices-columns OWNER,CHOICE[,RANK]"
        )
    if layout is None:
        grid.doubts.append(
            f"{grid.name} has no ranks, so the rows of each {quoted(owner.name)} are read as their "
            "first choice, their second, and so on. To confirm that, use --choices-layout long"
        )
    return Reading("long", owner, [column for column in columns if column is not owner])


def _reading_by_rows(
    grid: Grid, columns: list[Column], layout: str | None, locations: Names | None
) -> Reading:
    """A row for each owner."""
    ranked = [column for column in columns if is_choice(column.heading)]
    owner = _owner_among([column for column in columns if column not in ranked] or columns[:1])
    others = [column for column in columns if column is not owner]
    if (
        len({ordinal_of(column.heading) for column in ranked}) == len(ranked) > 0
        and layout != "ranks"
    ):
        chosen = sorted(ranked, key=lambda column: ordinal_of(column.heading) or 0)
        if rest := [c for c in others if c not in chosen and _is_like(c, chosen)]:
            grid.doubts.append(_doubt(grid, chosen, f", and not from {names_of(rest)}"))
        return Reading("wide", owner, chosen)
    free = [c for c in others if c.meaning not in NOT_MEMBERS and not (c.values and c.is_dated)]
    free = free or others
    chosen = [column for column in free if holds_lists(column, has_a_row_each=True)]
    chosen = chosen or [column for column in free if _is_like(column, free)] or free
    is_stated, layout = layout is not None, layout or _wide_or_ranks(grid, chosen, locations)
    if layout == "ranks":
        return Reading(
            layout, owner, [c for c in free if all(map(rank_in, c.values)) or c in chosen]
        )
    places = [ordinal_of(column.heading) for column in chosen]
    if None not in places and len(set(places)) == len(places):
        chosen.sort(key=lambda column: ordinal_of(column.heading) or 0)
    elif not is_stated and len(free) > 1:
        grid.doubts.append(_doubt(grid, chosen, ", in that order"))
    return Reading(layout, owner, chosen)


def _owner_among(columns: list[Column]) -> Column:
    """Where two people share a name, a column that says who they are tells them apart."""
    owner = likely_owner(columns)
    named = (c for c in columns if c.meaning in (Meaning.OWNER, Meaning.IDENTITY))
    finer = (c for c in named if c.is_distinct and c.count == len(c.cells))
    return owner if owner.is_distinct else next(finer, owner)


def _is_like(column: Column, others: Sequence[Column]) -> bool:
    return any(share_names(column, other) for other in others)


def _doubt(grid: Grid, chosen: list[Column], more: str) -> str:
    return (
        f"{grid.name}: the choices are read from {names_of(chosen)}{more}. To confirm that, or to "
        "choose others, use --choices-columns OWNER,FIRST[,SECOND...]"
    )


def _wide_or_ranks(grid: Grid, columns: list[Column], locations: Names | None) -> str:
    """Small numbers may be the locations in order, or the ranks of those in the heading."""
    cells = [cell for column in columns for cell in column.values]
    ranks = list(map(rank_in, cells))
    if any(column.heading == "" for column in columns) or len(columns) == 1:
        return "wide"
    if locations and {name_key(c.heading) for c in columns} <= set(map(name_key, locations)):
        return "ranks"
    if 2 * sum(rank is None or rank > len(columns) for rank in ranks) > len(ranks):
        return "wide"
    rows = zip(*(column.cells for column in columns), strict=True)
    has_gaps = any(a is None and b is not None for row in rows for a, b in itertools.pairwise(row))
    if has_gaps or any(map(is_choice, cells)):
        return "ranks"
    if all(is_choice(c.heading) for c in columns) or max(r or 0 for r in ranks) > len(columns):
        return "wide"
    raise InputError(
        f"{grid.name}: the numbers could be locations in the order of choice, or the ranks of "
        f"{names_of(columns)}; say which with --choices-layout wide or --choices-layout ranks"
    )
