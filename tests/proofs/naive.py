"""A second checker, from docs/reference/proof-format.md: Python's integers, and enumeration.

It trusts the layout of the file, and shares no code with the first.
"""

import io
import itertools
import math
import zlib
from fractions import Fraction

import numpy as np

floor = np.frompyfunc(math.floor, 1, 1)


class Fields:
    def __init__(self, data):
        self.file = io.BytesIO(data)

    def number(self):
        return int.from_bytes(self.file.read(8), "little", signed=True)

    def power(self):
        return Fraction(2) ** self.number()

    def array(self, *shape):
        _, data, count = (
            self.number(),
            zlib.decompress(self.file.read(self.number())),
            math.prod(shape),
        )
        folded = (int.from_bytes(data[k::count], "little") for k in range(count))
        values = [-(x + 1) // 2 if x % 2 else x // 2 for x in folded]
        return np.array(values, object).reshape(shape)


def least_by_pair(costs, possible):
    """The least sum of an assignment of possible pairs, for each pair that it uses."""
    least, rows = np.full(possible.shape, math.inf, object), np.arange(len(possible))
    for p in map(list, itertools.permutations(rows)):
        if possible[rows, p].all():
            least[rows, p] = np.minimum(least[rows, p], sum(costs[rows, p]))
    return least


def sorted_rows_bounds(f, d, linear, possible):
    costs = linear.copy()
    for i, j in np.ndindex(costs.shape):
        costs[i, j] += sum(np.sort(np.delete(f[i], i)) * np.sort(np.delete(d[j], j))[::-1])
    return least_by_pair(costs, possible)


def certificate_bounds(fields, f, d, linear, possible):
    """The bound on the node, less its constant, for each pair."""
    m, is_turned, unit = len(f), fields.number(), fields.power()
    if is_turned:
        f, d, linear, possible = d, f, linear.T, possible.T
    table = floor(unit / 2 * (np.multiply.outer(f, d) + np.multiply.outer(f.T, d.T)))
    table, own = table.transpose(0, 2, 1, 3), floor(unit * linear)

    scale, count, width = unit * fields.power(), fields.number(), fields.number()
    directions, weights = fields.array(width, m), fields.array(count, m, width)
    forms, offsets = weights @ directions, fields.array(count)
    table = table + floor(-scale * sum((np.multiply.outer(x, x) for x in forms), 0 * table))
    own = own + floor(
        -2 * scale * sum((c * x for c, x in zip(offsets, forms, strict=True)), 0 * own)
    )
    constant = -scale * sum(offsets**2)

    scale, sides = unit * fields.power(), 2 * fields.array(fields.number(), m) - 1
    regions = fields.array(count := fields.number())
    for s, corners, amount in zip(
        regions, fields.array(3, count).T, fields.array(count), strict=True
    ):
        assert amount >= 0
        constant += (amount := math.floor(scale * amount))
        for a, b in itertools.product(corners, repeat=2):
            if a // 2 == b // 2:
                constant -= (-1) ** (a + b) * amount
            else:
                table[a // 2, :, b // 2] -= (-1) ** (a + b) * amount * np.outer(sides[s], sides[s])

    by_row, by_column = floor(unit * fields.power() * fields.array(2, m, m, m))
    table, own = table + by_row[:, None] + by_column, own - (by_row + by_column).sum(axis=0)
    for i, j in np.argwhere(possible):
        own[i, j] += least_by_pair(table[i, j], possible)[i, j]
    bounds = (least_by_pair(own, possible) + constant) / unit
    return bounds.T if is_turned else bounds


def refuted(fields, f, d, linear, given, possible, dearest):
    """Follow the steps of one node, up to its end. `dearest` is less the node's constant."""
    m, possible, maps = len(f), possible.copy(), []
    while (kind := fields.file.read(1)) not in (b"", b"E"):
        if kind == b"A":
            i, j = fields.number(), fields.number()
            rows, columns = np.delete(range(m), i), np.delete(range(m), j)
            folded = linear + np.outer(f[i], d[j]) + np.outer(f[:, i], d[:, j])
            tables = (x[np.ix_(rows, columns)] for x in (folded, given, possible & possible[i, j]))
            smaller = f[np.ix_(rows, rows)], d[np.ix_(columns, columns)]
            assert refuted(fields, *smaller, *tables, dearest - linear[i, j])
            possible[i, j] = False
        elif kind == b"H":
            is_column, line, inside = fields.number(), fields.number(), fields.array(m) == 1
            kept, left = np.ones((2, m, m), bool)
            (kept.T if is_column else kept)[line], (left.T if is_column else left)[line] = (
                inside,
                ~inside,
            )
            assert refuted(fields, f, d, linear, given & kept, possible & kept, dearest)
            possible &= left
        elif kind == b"S":
            p, q = (fields.array(m).astype(int) for _ in range(2))
            both = (np.multiply.outer(f, d) + np.multiply.outer(f.T, d.T)).transpose(0, 2, 1, 3)
            assert (both[np.ix_(p, q, p, q)] == both).all()
            assert all((x[np.ix_(p, q)] == x).all() for x in (given, linear * given))
            maps.append(np.ix_(p, q))
        elif kind == b"G":
            possible &= sorted_rows_bounds(f, d, linear, possible) <= dearest
        else:
            possible &= certificate_bounds(fields, f, d, linear, possible) <= dearest
        for images in maps * m:
            possible &= possible[images]
    return not (possible.any(axis=0).all() and possible.any(axis=1).all())


def proved_bound(data, flow, distance, linear, allowed, maximize):
    (n, m), sign, fields = allowed.shape, -1 if maximize else 1, Fields(data[:-32])
    f, own, given = np.zeros((m, m), object), np.zeros((m, m), object), np.ones((m, m), bool)
    f[:n, :n], d, given[:n] = sign * flow.astype(object), distance.astype(object), allowed
    own[:n] = sign * linear.astype(object)
    own = (own + np.outer(f.diagonal(), d.diagonal())) * given
    f[range(m), range(m)] = d[range(m), range(m)] = 0
    assert (fields.file.read(14), fields.number()) == (b"bnb-qap proof\n", 1)
    _, claim = fields.file.read(32), fields.number()
    if fields.number():
        fields.array(m)
    of = [math.gcd(*x.flat) for x in (f, d + d.T, f - f.T, d)]
    divisor = math.gcd(of[0] * of[1], of[2] * of[3], *own.flat) or 1
    assert refuted(fields, f, d, own, given, given, (claim - 1) // divisor * divisor)
    return sign * (math.inf if claim == 2**63 - 1 else claim)
