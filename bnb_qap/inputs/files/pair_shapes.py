"""Lists of pairs whose headings do not say so, and which are known by their shape."""

import itertools

from bnb_qap.errors import InputError, quoted
from bnb_qap.inputs.checks.totals import is_called_total
from bnb_qap.inputs.files.grid import Grid
from bnb_qap.inputs.files.numbers import is_number, is_text, parse_number
from bnb_qap.inputs.files.rows import cell_at, filled, is_heading
from bnb_qap.inputs.tables import vocabulary
from bnb_qap.inputs.tables.columns import SHARED, Column
from bnb_qap.inputs.tables.headings import are_twins, head_a_list, is_value
from bnb_qap.inputs.tables.membership.reading import names_of
from bnb_qap.inputs.tables.vocabulary import Meaning, says
from bnb_qap.model.names import name_key

# The rows from which the columns are judged.
SAMPLE_ROWS = 5000
# A list has no more columns than this.
WIDEST = 12


def _columns(grid: Grid) -> list[Column]:
    body = grid.rows[1:SAMPLE_ROWS]
    return [
        Column(cell_at(grid.rows[0], k), k + 1, [name_key(cell_at(row, k)) or None for row in body])
        for k in range(grid.width)
    ]


def _is_wordy(column: Column) -> bool:
    return 2 * sum(map(is_text, column.values)) > len(column.values) and not column.is_dated


def _are_ids(column: Column) -> bool:
    return all(map(str.isdecimal, column.values))


def has_two_columns_of_names(grid: Grid) -> bool:
    """Whether two columns hold names that are no headings, and so no edge of a matrix."""
    if not 3 <= grid.width <= WIDEST or not is_heading(grid.rows[0]) or grid.is_chart():
        return False
    columns = _columns(grid)
    wordy = [
        column for column in columns if _is_wordy(column) and column.count == len(column.cells)
    ]
    if len(wordy) != 2 or any(set(column.values) & set(grid.headings) for column in wordy):
        return False
    return wordy[0].overlap(wordy[1]) >= SHARED or not any(c.is_distinct for c in wordy)


def lists_numbered_pairs(grid: Grid) -> bool:
    """Whether three words head a list in which some names are numbers."""
    first, *body = grid.rows
    if grid.width != 3 or len(filled(first)) != 3 or not is_heading(first) or not body:
        return False
    columns = _columns(grid)
    if grid.role == "linear":
        return _lists_costs(grid, columns)
    if not all(is_number(row.cells[0]) for row in body[:SAMPLE_ROWS]):
        # Names down the side that repeat are no edge of a matrix.
        return not columns[0].is_distinct and set(columns[0].values).isdisjoint(grid.headings)
    if len(body) == 3:
        _check_three_rows(grid)
        return False
    are_names = are_twins(*grid.headings[:2]) and are_twins(*grid.headings[1:])
    return head_a_list(grid.headings) or (
        len(body) > 3 and not are_names and not _ends_in_sums(grid)
    )


def _numbers(grid: Grid) -> list[list[float]]:
    rows = grid.rows[1:]
    return [[parse_number(cell_at(row, k), ".") or 0 for k in range(3)] for row in rows]


def _ends_in_sums(grid: Grid) -> bool:
    *parts, last = _numbers(grid)
    return len(parts) == 3 and last == list(map(sum, zip(*parts, strict=True)))


def _check_three_rows(grid: Grid) -> None:
    """Three rows may be a matrix, whose diagonal is mostly empty."""
    rows = _numbers(grid)
    if not any(rows[k][k] for k in range(3)):
        return
    mend = f"use --{grid.role}-layout list, or name the rows of the matrix too"
    if head_a_list(grid.headings):
        raise InputError(
            f"{grid.name} could be a list of three pairs, or a matrix with names along the top; "
            + mend
        )
    if any(rows[i][k] != rows[k][i] for i, k in itertools.combinations(range(3), 2)):
        grid.doubts.append(
            f"{grid.name} is read as a matrix with names along the top, but could be a list of "
            f"three pairs; {mend}"
        )


def _lists_costs(grid: Grid, columns: list[Column]) -> bool:
    """A matrix of two or three locations has this shape too, but not with a name on two rows."""
    first, second, third = columns
    if any(map(is_called_total, first.values)):
        return False
    are_pairs = first.pairs_with(second) == len(first.cells)
    is_called_so = is_value(name_key(third.heading)) or says(third.heading, vocabulary.RANKS)
    if first.is_distinct:
        return is_called_so and not is_value(name_key(second.heading)) and _names_places(second)
    if _is_wordy(first) or _is_wordy(second):
        return are_pairs or is_called_so
    if not (are_pairs and _are_ids(first) and _are_ids(second)):
        return False
    if is_called_so or first.meaning is Meaning.OWNER:
        return True
    grid.doubts.append(
        f"{grid.name} is read as a matrix, but could be a list of numbered facilities, locations "
        "and costs; for that, use --linear-layout list"
    )
    return False


def _names_places(column: Column) -> bool:
    return says(column.heading, vocabulary.OPTIONS) and not any(
        map(str.isdecimal, str(column.heading))
    )


def likely_ends(grid: Grid, wanted: str | None, is_stated: bool) -> tuple[int, int]:
    """The two columns of names. They are the first two, unless the values say otherwise."""
    columns = [
        c for c in _columns(grid)[:WIDEST] if name_key(c.heading) != name_key(wanted or "\0")
    ]
    if len(columns) < 3:
        ends = columns if len(columns) == 2 else _columns(grid)[:2]
    elif any(map(_is_wordy, columns)):
        ends = _among_words(grid, columns)
    else:
        ends = _among_numbers(grid, columns, is_stated)
    if grid.role == "linear" and _are_turned(*ends):
        ends = ends[::-1]
    return ends[0].number - 1, ends[-1].number - 1


def _among_words(grid: Grid, columns: list[Column]) -> list[Column]:
    wordy = list(filter(_is_wordy, columns))
    first, second = columns[:2]
    if first.overlap(second) >= SHARED or (len(wordy) == 1 and wordy[0] in (first, second)):
        return [first, second]
    if len(wordy) == 1:
        return [next(column for column in columns if _are_ids(column) or column is first), wordy[0]]
    closest = max(itertools.combinations(wordy, 2), key=lambda two: two[0].overlap(two[1]))
    if len(wordy) == 2 or (grid.role != "linear" and closest[0].overlap(closest[1]) >= SHARED):
        return list(closest)
    return [first, second]


def _among_numbers(grid: Grid, columns: list[Column], is_stated: bool) -> list[Column]:
    """Any of the numbers could be the values. The ends of flows share more names than others do."""
    values = [column for column in columns if is_value(name_key(column.heading))]
    if len(columns) == 3 and len(values) == 1:
        return [column for column in columns if column is not values[0]]
    first, second, *rest = columns
    rivals = [end.overlap(other) for end in (first, second) for other in rest if _are_ids(other)]
    is_plain = head_a_list(grid.headings) or first.meaning is Meaning.OWNER
    if not (is_stated or is_plain) and rivals and first.overlap(second) <= max(rivals):
        grid.doubts.append(
            f"{grid.name} is read as a list of pairs, with the names under "
            f"{names_of([first, second])}. To confirm that, use --{grid.role}-layout list; if the "
            f"values are not under {quoted(rest[0].name)}, name them with --column"
        )
    return [first, second]


def _are_turned(first: Column, second: Column) -> bool:
    """As in ``project,student,rank``."""
    return second.meaning is Meaning.OWNER and says(first.heading, vocabulary.OPTIONS)
