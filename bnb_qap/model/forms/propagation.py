"""The kernel that keeps a node's mask arc consistent under the rules between two facilities."""

from typing import NamedTuple

import numpy as np

from bnb_qap.kernels.jit import entry, inline, kernel
from bnb_qap.kernels.vector import (
    LANES,
    Vector,
    bits,
    lane_numbers,
    load,
    splat,
    store,
    total,
    where,
)
from bnb_qap.model.answers import PathView
from bnb_qap.model.bits import WORD
from bnb_qap.model.forms.pair_tables import NO_RULE
from bnb_qap.system.arrays import Floats, Ints


class Bits(NamedTuple):
    """The rules as the kernels read them.

    Attributes
    ----------
    partners, partner_count
        For each row, those that share a rule with it.
    reach
        For each row, the most of its columns that any one column of a partner rules out. While it
        has more than that, it narrows none of them.
    words
        ``words[table, w, j]`` holds word w of the columns that the table allows beside j, as bits.
    """

    columns: int
    table_of: Ints
    partners: Ints
    partner_count: Ints
    reach: Ints
    words: Ints


class Domains(NamedTuple):
    """One worker's arrays, by the root's row.

    Attributes
    ----------
    allowed
        Its allowed columns, as bits.
    row_of
        Its row at the node, or -1 if it is fixed.
    changed
        Whether its partners have yet to be checked against a column that it has lost.
    """

    rules: Bits
    allowed: Ints
    row_of: Ints
    changed: Ints


@entry
def prune(domains: Domains, path: PathView, depth: int) -> float:
    """Forbid what the pair just fixed rules out, then all that follows from that."""
    rules, linear, free = domains.rules, path.linear[depth], path.facilities[depth]
    fixed, column, size = path.fixed[0, depth - 1], path.fixed[1, depth - 1], path.size - depth
    for row in range(size):
        table = rules.table_of[free[row], fixed]
        if table == NO_RULE:
            continue
        for start in range(0, rules.columns, LANES):
            fits = _fits_beside(rules, table, column, start)
            store(where(fits, load(linear, row, start), np.inf), linear, row, start)
    _read_domains(domains, linear, free, size)
    again = True
    while again:
        again = False
        for row in range(size):
            facility = free[row]
            if not domains.changed[facility]:
                continue
            domains.changed[facility] = False
            for k in range(rules.partner_count[facility]):
                partner = rules.partners[facility, k]
                if domains.row_of[partner] >= 0 and _narrow(domains, linear, partner, facility):
                    again = domains.changed[partner] = True
    return 0.0


@kernel
def _read_domains(domains: Domains, linear: Floats, free: Ints, size: int) -> None:
    allowed, width = domains.allowed, domains.rules.columns
    for facility in range(len(domains.row_of)):
        domains.row_of[facility] = -1
    for row in range(size):
        facility = free[row]
        domains.row_of[facility], count = row, 0
        for start in range(0, width, LANES):
            found = (lane_numbers() < width - start) & (load(linear, row, start) < np.inf)
            earlier = allowed[facility, start // WORD] if start % WORD else 0
            allowed[facility, start // WORD] = earlier | bits(found) << start % WORD
            count += total(where(found, splat(np.int32(1)), 0))
        domains.changed[facility] = count <= domains.rules.reach[facility]


@inline
def _narrow(domains: Domains, linear: Floats, facility: int, other: int) -> bool:
    """Drop the facility's columns that suit none of the other's, and say if there were any."""
    rules, allowed, row = domains.rules, domains.allowed, domains.row_of[facility]
    table, any_lost = rules.table_of[facility, other], False
    for start in range(0, rules.columns, LANES):
        support = splat(np.int32(0))
        for word in range(allowed.shape[1]):
            support |= load(rules.words, table, word, start) & allowed[other, word]
        lost = (bits(support == 0) << start % WORD) & allowed[facility, start // WORD]
        if lost:
            allowed[facility, start // WORD] ^= lost
            store(where(support == 0, np.inf, load(linear, row, start)), linear, row, start)
            any_lost = True
    return any_lost


@inline
def _fits_beside(rules: Bits, table: int, column: int, start: int) -> Vector:
    """For a table's first row, the columns from `start` on that suit its second's `column`."""
    return (load(rules.words, table, column // WORD, start) >> (column % WORD)) & 1 == 1
