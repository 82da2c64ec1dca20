"""The seats and rules along a dive in the rectangular form, whose columns are never deleted."""

from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Floats, Ints
from bnb_qap.kernels.jit import inline, kernel
from bnb_qap.kernels.memory import padded, padded_copy, private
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
from bnb_qap.objects.bits import WORD
from bnb_qap.plain.seating import NO_RULE, RuleBook, Seating


class Places(NamedTuple):
    """One worker's arrays.

    Attributes
    ----------
    seats
        At each depth, the seats that are left in each column.
    lengths
        The distance, and its transpose.
    partners, partner_count
        For each facility, those that share a rule with it.
    reach
        For each facility, the most of its columns that any one column of a partner rules out. While
        it has more than that, it narrows none of them.
    words
        ``words[table, w, j]`` holds word w of the columns that the table allows beside j, as bits.
    domains, row_of, changed
        By facility: its allowed columns as bits, its row at the node or -1, and whether its
        partners have yet to hear that it lost one.
    """

    seats: Ints
    lengths: Floats
    table_of: Ints
    partners: Ints
    partner_count: Ints
    reach: Ints
    words: Ints
    domains: Ints
    row_of: Ints
    changed: Ints

    @classmethod
    def make(cls, root: Seating) -> "Places":
        """For a dive that starts at the root."""
        return cls._of(root.distance, root.seats, root.rules)

    @classmethod
    def _of(cls, distance: Floats, seats: Ints, rules: RuleBook) -> "Places":
        n, m, bound = len(rules.table_of), len(seats), rules.table_of != NO_RULE
        count, words = rules.tables.shape[2], rules.tables.view("<i4").transpose(0, 2, 1)
        fewest = np.bitwise_count(words.view("<u4")).sum(axis=1, dtype=np.int16).min(axis=1)
        ruled_out = np.append(m - fewest.astype(np.int64), 0)
        places = cls(
            seats=padded(n + 1, m, dtype=np.int32),
            lengths=padded_copy(np.array([distance, distance.T])),
            table_of=np.array(rules.table_of, order="C"),
            partners=np.ascontiguousarray(np.argsort(~bound, axis=1, kind="stable")),
            partner_count=bound.sum(axis=1),
            reach=ruled_out[rules.table_of].max(axis=0),
            words=padded_copy(words, np.int32),
            domains=private((n, count), np.int64),
            row_of=private(n, np.int64),
            changed=private(n, np.int64),
        )
        places.seats[0, :m] = seats
        return places


# What a dive in the square form holds, and never reads.
NO_PLACES = Places._of(np.zeros((1, 1)), np.ones(1, int), RuleBook.empty(1, 1))


@inline
def fits_beside(places: Places, table: int, column: int, start: int) -> Vector:
    """For a table's first facility, the columns from `start` on that suit its second's `column`."""
    return (load(places.words, table, column // WORD, start) >> (column % WORD)) & 1 == 1


@inline
def fits(places: Places, table: int, first: int, second: int) -> bool:
    """Whether a table allows its two facilities these columns."""
    return (places.words[table, second // WORD, first] >> (second % WORD)) & 1 == 1


@kernel
def keep_to_rules(places: Places, linear: Floats, free: Ints, size: int, width: int) -> None:
    """Forbid pairs for which a rule leaves its other facility no place, until none is left."""
    domains, row_of, changed = places.domains, places.row_of, places.changed
    for facility in range(len(row_of)):
        row_of[facility] = -1
    for row in range(size):
        facility = free[row]
        row_of[facility], count = row, 0
        for start in range(0, width, LANES):
            found = (lane_numbers() < width - start) & (load(linear, row, start) < np.inf)
            earlier = domains[facility, start // WORD] if start % WORD else 0
            domains[facility, start // WORD] = earlier | bits(found) << start % WORD
            count += total(where(found, splat(np.int32(1)), 0))
        changed[facility] = count <= places.reach[facility]
    again = True
    while again:
        again = False
        for row in range(size):
            facility = free[row]
            count, changed[facility] = changed[facility] * places.partner_count[facility], False
            for k in range(count):
                partner = places.partners[facility, k]
                if row_of[partner] >= 0 and _narrow(places, linear, partner, facility, width):
                    again = changed[partner] = True


@inline
def _narrow(places: Places, linear: Floats, facility: int, other: int, width: int) -> bool:
    """Drop the facility's columns that suit none of the other's, and say if there were any."""
    table, row, domains = places.table_of[facility, other], places.row_of[facility], places.domains
    any_lost = False
    for start in range(0, width, LANES):
        support = splat(np.int32(0))
        for word in range(domains.shape[1]):
            support |= load(places.words, table, word, start) & domains[other, word]
        lost = (bits(support == 0) << start % WORD) & domains[facility, start // WORD]
        if lost:
            domains[facility, start // WORD] ^= lost
            store(where(support == 0, np.inf, load(linear, row, start)), linear, row, start)
            any_lost = True
    return any_lost
