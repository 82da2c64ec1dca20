"""Rows and columns that sum up the others, known by their numbers whatever they are called."""

import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from bnb_qap.errors import listing, quoted
from bnb_qap.inputs.tables.table import Table
from bnb_qap.model.names import Names, name_key
from bnb_qap.system.arrays import Floats, Numbers

# These settle a table whose numbers are too few to tell.
_WORDS = ("total", "totals", "sum", "grand total")
# The share by which a total may be off: after rounding, and after an edit or coarse rounding.
ROUNDING, NEARLY = 1e-3, 0.02
# So many different sums, each of several terms, do not come out right by chance.
CONVINCING = 3


class _Margins(NamedTuple):
    """A row, a column or both that may be totals."""

    row: int | None
    column: int | None


class _Fit(NamedTuple):
    """How well margins sum up the rest.

    Attributes
    ----------
    exact
        Every line adds up.
    evidence
        How many different sums of several terms are about right, where most are, or else means.
    corner
        Whether the two margins meet in the grand total; None if that cell is blank or absent.
    """

    exact: bool
    evidence: int
    corner: bool | None


def is_called_total(name: Hashable) -> bool:
    """Whether the name is an English word for a total."""
    return name_key(name) in _WORDS


def ends_in_a_sum(values: Numbers) -> bool:
    """A quick test that any matrix with a grand total in its last corner passes."""
    corner = float(values[-1, -1])
    return bool(corner) and math.isclose(2 * corner, sum(values[-1].tolist()), rel_tol=ROUNDING)


def without_totals(table: Table, name: str, shape: tuple[int, int] | None = None) -> Table:
    """The table without its totals, or with a doubt about them. NaN stands for a blank.

    A linear term has the `shape` that it needs, and other tables the same names on both sides.
    """
    values, doubts = table.values.astype(float), []
    for margins in _candidates(table, values, shape):
        labels = _labels(table, margins)
        with np.errstate(all="ignore"):
            fit = _fit(values, margins)
        called = bool(labels) and all(map(is_called_total, labels))
        shared = shape is None and None not in margins and len(labels) < 2
        if fit.exact and labels:
            sure = called or _is_sure(fit, shared, len(values))
            rest = _without(table, margins, f"{name}: the totals {listing(labels)}")
            if sure:
                return without_totals(rest, name, shape)  # They may have been summed again.
            if _is_likely(fit, shared, rest):
                return rest.doubting(_left_out(name, labels))
        suspect = fit.evidence >= CONVINCING - fit.exact or (fit.exact and fit.corner)
        if suspect or called:
            doubts.append(_kept(name, labels))
    return table.doubting(*doubts[:1])


def without_total_point(points: Table, name: str) -> Table:
    """Coordinates without a last row that sums the others. A rectangle's far corner does too."""
    *_, last = labels = points.rows or range(1, len(points.values) + 1)
    parts, total = points.values[:-1].astype(float), points.values[-1].astype(float)
    with np.errstate(all="ignore"):
        if not np.allclose(parts.sum(axis=0), total, rtol=1e-9, atol=0):
            return points
    additions = np.maximum(np.count_nonzero(parts, axis=0) - 1, 0).sum()
    if points.rows and len(labels) > 1:
        rest = _without(points, _Margins(len(parts), None), f"{name}: the totals {quoted(last)}")
        if is_called_total(last):
            return rest
        if additions > CONVINCING and len(total) > 1:
            return rest.doubting(_left_out(name, [last]))
    if additions < CONVINCING:
        return points
    return points.doubting(
        f"{name}: the last point, {quoted(last)}, is the sum of the others, and is kept as a "
        "location; remove it if it is a total"
    )


def _candidates(table: Table, values: Floats, shape: tuple[int, int] | None) -> Iterator[_Margins]:
    """Totals come last or first, or else hold the largest numbers."""
    (n, m), rows, columns = values.shape, table.rows or (), table.columns or ()
    if min(n, m) < 2:
        return
    sizes = np.abs(np.nan_to_num(values, posinf=0, neginf=0))
    row_ends = dict.fromkeys([n - 1, int(sizes.max(axis=1).argmax()), 0])
    column_ends = dict.fromkeys([m - 1, int(sizes.max(axis=0).argmax()), 0])
    if shape:
        spare_rows = list(row_ends) if rows and n == shape[0] + 1 else []
        spare_columns = list(column_ends) if columns and m == shape[1] + 1 else []
    elif not rows or not columns:
        if n == m > 2:
            yield _Margins(n - 1, n - 1)
        return
    else:
        shared = [i for i in row_ends if rows[i] in columns and min(n, m) > 2]
        if min(n, m) == 2 and rows[-1] in columns and is_called_total(rows[-1]):
            shared.append(n - 1)
        yield from (_Margins(i, columns.index(rows[i])) for i in shared)
        spare_rows = [i for i in row_ends if rows[i] not in columns]
        spare_columns = [k for k in column_ends if columns[k] not in rows]
    yield from (_Margins(i, k) for i in spare_rows for k in spare_columns)
    yield from (_Margins(None, k) for k in spare_columns)
    yield from (_Margins(i, None) for i in spare_rows)


def _labels(table: Table, margins: _Margins) -> list[Hashable]:
    sides = zip((table.rows, table.columns), margins, strict=True)
    return list(dict.fromkeys(names[k] for names, k in sides if names and k is not None))


def _fit(values: Floats, margins: _Margins) -> _Fit:
    row, column = margins
    rows, columns = (np.arange(size) != k for size, k in zip(values.shape, margins, strict=True))
    core, sides, corner = values[rows][:, columns], [], None
    if column is not None:
        sides.append((core, values[rows, column]))
    if row is not None:
        sides.append((core.T, values[row, columns]))
    if row is not None and column is not None and not np.isnan(grand := values[row, column]):
        corner = bool(grand) and math.isclose(grand, np.nansum(core), rel_tol=ROUNDING)
    sides = [(lines, np.where(np.isnan(totals), 0, totals)) for lines, totals in sides]
    exact = all(np.allclose(np.nansum(lines, 1), t, rtol=ROUNDING, atol=0) for lines, t in sides)
    sums = {total for side in sides for total in _right_sums(*side)}
    means = {mean for side in sides for mean in _right_means(*side)}
    return _Fit(exact, max(len(sums), len(means)), corner)


def _right_sums(lines: Floats, totals: Floats) -> list[float]:
    """The totals that are about the sum of several terms, and no one of them, if most add up."""
    parts = np.where(np.isnan(lines), 0, lines)
    right = np.isclose(parts.sum(axis=1), totals, rtol=NEARLY, atol=0)
    several = ~np.isclose(np.abs(parts).max(axis=1), np.abs(parts).sum(axis=1), rtol=NEARLY, atol=0)
    return totals[right & several].tolist() if 2 * right.sum() > len(right) else []


def _right_means(lines: Floats, totals: Floats) -> list[float]:
    """The totals that are the mean of unequal terms, if all are. A pivot table's may skip zeros."""
    for counted in (~np.isnan(lines), ~np.isnan(lines) & (lines != 0)):
        parts = np.where(counted, lines, 0)
        means = parts.sum(axis=1) / np.maximum(counted.sum(axis=1), 1)
        spread = np.where(counted, np.abs(lines - means[:, None]), 0).max(axis=1)
        if (np.abs(means - totals) <= NEARLY * spread).all():
            return totals[spread > 0].tolist()
    return []


def _is_sure(fit: _Fit, shared: bool, size: int) -> bool:
    """A name on both sides could be a facility, unless it has the grand total for its diagonal."""
    if fit.corner:
        return fit.evidence > 0 or size > CONVINCING
    return not shared and fit.evidence >= CONVINCING - 1


def _is_likely(fit: _Fit, shared: bool, rest: Table) -> bool:
    if shared:
        return fit.corner is None and fit.evidence >= CONVINCING
    rows, columns = set(rest.rows or ()), set(rest.columns or ())
    return fit.evidence > 0 or rows == columns or not rows & columns


def _without(table: Table, margins: _Margins, note: str) -> Table:
    def kept(names: Names | None, k: int | None) -> Names | None:
        return names if names is None or k is None else names[:k] + names[k + 1 :]

    values = table.values
    for axis, k in enumerate(margins):
        values = values if k is None else np.delete(values, k, axis)
    return table._replace(
        values=values,
        rows=kept(table.rows, margins.row),
        columns=kept(table.columns, margins.column),
        left_out=(*table.left_out, note),
    )


def _left_out(name: str, labels: list[Hashable]) -> str:
    return (
        f"{name}: {listing(labels)} adds up the others, and is left out as totals; "
        'to confirm that, remove it or call it "Total"'
    )


def _kept(name: str, labels: list[Hashable]) -> str:
    return (
        f"{name}: what stands in {listing(labels) or 'the last row and column'} looks like totals "
        "or means of the rest, but is read as data; if it is not data, remove it"
    )
