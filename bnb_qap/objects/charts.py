"""Square tables that have a part missing: a row, a column or a triangle."""

import itertools

import numpy as np

from bnb_qap.errors import InputError, listing
from bnb_qap.objects.names import Names, Numbered, mismatch
from bnb_qap.objects.spelling import is_slip
from bnb_qap.objects.tables import Table

# The share of a triangle that must be filled for it to look like a table of distances.
FILLED = 0.75


def completed(chart: Table, name: str, may_be_cut: bool = False) -> Table:
    """A from-to chart with zeros for what only sends, and so has no column, or only receives.

    A name that may be misspelt on one side is refused. So is the lack of the last rows alone, if
    the table `may_be_cut` short.
    """
    rows, columns = chart.rows, chart.columns
    if not rows or not columns or any(isinstance(side, Numbered) for side in (rows, columns)):
        return chart
    senders = [row for row in rows if row not in columns]
    receivers = [column for column in columns if column not in rows]
    if not senders and not receivers:
        return chart
    cut = may_be_cut and not senders and set(columns[: len(rows)]) == set(rows)
    unrelated = 2 * (len(rows) - len(senders)) < min(len(rows), len(columns))
    pairs = list(itertools.product(senders, receivers))
    if cut or unrelated or any(is_slip(*p) or _is_diagonal(chart, rows, columns, p) for p in pairs):
        raise InputError(
            mismatch(rows, columns, f"the columns of {name}", "its rows")
            + (". Is the file cut short?" if cut else ". Is a name misspelt?")
            + " If not, add its row or column, with zeros"
        )
    names = (*rows, *receivers)
    values = np.zeros((len(names), len(names)), chart.values.dtype)
    values[: len(rows), [names.index(column) for column in columns]] = chart.values
    whole = chart._replace(values=values, rows=names, columns=names)
    if len(pairs) == 1 and _is_source_and_sink(chart, rows, columns, pairs[0]):
        return whole
    parts = [f"no column for {listing(senders)}"] * bool(senders)
    parts += [f"no row for {listing(receivers)}"] * bool(receivers)
    return whole.doubting(
        f"{name} has {' and '.join(parts)}. Each is taken for a facility that only sends or only "
        "receives; remove any that is not a facility, and give the others zeros"
    )


def _is_diagonal(chart: Table, rows: Names, columns: Names, pair: Names) -> bool:
    """Whether a row and a column with different names meet where the diagonal would be."""
    i, k = rows.index(pair[0]), columns.index(pair[1])
    own = [chart.values[j, columns.index(row)] for j, row in enumerate(rows) if row in columns]
    return i == k and _in_order(rows, columns) and (not chart.values[i, k] or any(own))


def _is_source_and_sink(chart: Table, rows: Names, columns: Names, pair: Names) -> bool:
    """Whether the two cannot be one facility under two names, nor a pair of margins."""
    i, k = rows.index(pair[0]), columns.index(pair[1])
    return i != k and bool(_in_order(rows, columns) or chart.values[i, k])


def _in_order(rows: Names, columns: Names) -> bool:
    """Whether both sides have their shared names in one order."""
    shared = set(rows) & set(columns)
    return [n for n in rows if n in shared] == [n for n in columns if n in shared]


def doubting_triangle(distance: Table, name: str) -> Table:
    """The table, with a doubt if one triangle is full and the other is all zeros.

    A triangle of equal values can only be a ranking, as both ways round every order costs the same.
    """
    values, n = distance.values, len(distance.values)
    if n < 3 or np.count_nonzero(values) > n * (n + 1) // 2:
        return distance
    above = np.triu_indices(n, 1)
    upper, lower = values[above], values.T[above]
    for side, empty, full in (("below", lower, upper), ("above", upper, lower)):
        if not empty.any() and np.count_nonzero(full) > FILLED * len(full) and len(set(full)) > 1:
            return distance.doubting(
                f"{name} has only zeros in the triangle {side} its diagonal, so going that way "
                "costs nothing. If distances hold both ways, fill that triangle in"
            )
    return distance
