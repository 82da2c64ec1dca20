"""Check a proof that no assignment of a quadratic assignment problem costs less than a claim.

Run ``python checker.py PROBLEM PROOF``, with a QAPLIB file or an .npz file of the arguments of
`check`. It needs only NumPy and SciPy. The format is in docs/reference/proof-format.md.

Call an assignment *cheap* if it costs less than the claim. Each step keeps one invariant: a cheap
assignment that meets a node's assumptions uses only its `possible` pairs. The root assumes nothing,
so once it has a row or a column with no such pair, no assignment is cheap.

Arrays hold whole numbers in float64, and infinity for a pair that is ruled out. Their sums and
products are exact, in any order, below 2^53. Each call of `require_exact` sees to that.

SciPy only suggests the solutions of linear assignment problems. `confirm_least` proves each of them
by dual values, so a fault in SciPy can refuse a true proof, but cannot pass a false one.

The file reads from the bottom up: `check` reads the head, `refute` follows the steps, and each kind
of step has a function above them.
"""

import hashlib
import math
import sys
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, BinaryIO, NamedTuple

import numpy as np

# The first bytes of every proof.
MAGIC = b"bnb-qap proof\n"
# The only version of the format that this checker reads.
VERSION = 1
# The length of a SHA-256 digest.
DIGEST_BYTES = 32
# The claim that there is no assignment at all.
ENDLESS = 2**63 - 1
# The most assumptions that are open at once. This limit and the next three only bound memory.
MOST_DEPTH = 1000
# The most regions of locations that a certificate's triangles refer to.
MOST_REGIONS = 64
# The most triangles of a certificate, for each pair of a row and a column.
MOST_TRIANGLES_PER_PAIR = 150
# The most coefficients that all the squares of a certificate have together.
MOST_COEFFICIENTS = 2**27
# The dual values and cycle lengths of an assignment problem stay below this many times its size
# times its largest entry.
HEADROOM = 16

Array = np.ndarray


class ProofError(ValueError):
    """A proof does not hold, is damaged, or is not one of this problem."""


class Verdict(NamedTuple):
    """No assignment is better than `bound`.

    The proof may hold an `assignment`, which costs `objective`, and is `optimal` if that is the
    bound.
    """

    bound: float
    objective: int | None
    optimal: bool
    assignment: list[int] | None


def require(condition: Any, fault: str) -> None:
    """Refuse the proof unless the condition holds."""
    if not condition:
        raise ProofError(fault)


def require_exact(ceiling: float, what: str) -> None:
    """Refuse numbers that may reach 2^53. The spare factor of two covers the ceiling's rounding."""
    require(ceiling <= 2**52, f"{what} are too large for exact arithmetic")


def top(array: Array) -> float:
    """The largest absolute entry."""
    return float(np.abs(array).max(initial=0))


def most_squares(m: int) -> int:
    """How many squares a certificate may hold, at a node of size m."""
    return min(m * m, MOST_COEFFICIENTS // m**2)


# Reading the file


class Reader:
    """The fields of a proof. Every size is held to a limit before anything is allocated."""

    def __init__(self, file: BinaryIO) -> None:
        """Test the checksum at the end of the file, and go to the first field."""
        self.file = file
        self.end = file.seek(0, 2) - DIGEST_BYTES
        file.seek(0)
        require(file.read(len(MAGIC)) == MAGIC, "it is not a bnb-qap proof")
        digest = hashlib.sha256(MAGIC)
        while file.tell() < self.end:
            digest.update(self.take(min(self.end - file.tell(), 2**20)))
        require(file.read() == digest.digest(), "it is damaged or cut short: its checksum is wrong")
        file.seek(len(MAGIC))

    def take(self, count: int) -> bytes:
        """So many bytes, none of which belongs to the checksum."""
        data = self.file.read(count)
        require(len(data) == count and self.file.tell() <= self.end, "it ends within a step")
        return data

    def number(self, low: int, high: int) -> int:
        """An integer from `low` to `high`."""
        value = int.from_bytes(self.take(8), "little", signed=True)
        require(low <= value <= high, f"a number is {value}, where {low} to {high} are allowed")
        return value

    def power(self) -> float:
        """A power of two. Scaling by one or two of these neither overflows nor underflows."""
        return 2.0 ** self.number(-300, 300)

    def array(self, *shape: int) -> Array:
        """An array of integers, each of which fits in 32 bits."""
        count = math.prod(shape)
        width = self.number(1, 4)
        packed = self.take(self.number(0, 2 * count * width + 64))
        stream = zlib.decompressobj()
        try:
            data = stream.decompress(packed, count * width + 1)
        except zlib.error:
            data = b""
        require(stream.eof and len(data) == count * width, "an array is damaged")
        # The stream holds the lowest byte of every entry, then the next byte of every entry.
        planes = np.frombuffer(data, np.uint8).reshape(width, count)
        stored = np.zeros(count, np.uint32)
        for plane in planes[::-1]:
            stored = stored << 8 | plane
        # The stored 0, 1, 2, 3, 4 stand for 0, -1, 1, -2, 2: an odd one has its other bits flipped.
        signed = (stored >> 1) ^ -(stored & 1)
        return signed.view(np.int32).astype(float).reshape(shape)

    def indices(self, limit: int, *shape: int) -> Array:
        """An array of integers from 0 up to, but without, the limit."""
        found = self.array(*shape).astype(int)
        require(((found >= 0) & (found < limit)).all(), "an index is out of range")
        return found

    def permutation(self, size: int) -> Array:
        """An array that holds each index below the size once."""
        found = self.indices(size, size)
        require(len(set(found)) == size, "a permutation has an index twice")
        return found


# The problem, and what is known of it


@dataclass
class Node:
    """The problem that is left under some assumptions. Its matrices have zero diagonals.

    An assignment p meets the assumptions if it uses only `given` pairs. It then costs
    ``constant + sum(linear[i, p[i]]) + sum(flow[i, k] * distance[p[i], p[k]])``.
    If a cheap one uses a pair, then for each pair with the same number in `orbits` some other does.
    """

    flow: Array
    distance: Array
    linear: Array
    constant: int
    given: Array
    possible: Array
    orbits: Array | None = None

    @property
    def is_refuted(self) -> bool:
        """Whether some row or column has no possible pair, so that no assignment here is cheap."""
        return not (self.possible.any(axis=0).all() and self.possible.any(axis=1).all())

    def forbid(self, pairs: Array) -> None:
        """Take in that no cheap assignment uses these pairs, nor any pair in their orbits."""
        self.possible = self.possible & ~pairs
        if self.orbits is not None:
            self.possible &= ~np.isin(self.orbits, self.orbits[~self.possible])


def root_of(flow: Any, distance: Any, linear: Any, allowed: Any, maximize: bool) -> Node:
    """The problem as a square minimisation. Facilities that cost nothing fill spare locations."""
    flow = np.array(flow, float, ndmin=2)
    distance = np.array(distance, float, ndmin=2)
    n, m = len(flow), len(distance)
    linear = np.zeros((n, m)) if linear is None else np.array(linear, float)
    allowed = np.ones((n, m), bool) if allowed is None else np.array(allowed, bool)
    shapes = [table.shape for table in (flow, distance, linear, allowed)]
    require(shapes == [(n, n), (m, m), (n, m), (n, m)] and n <= m, "the tables do not fit together")
    is_whole = all((np.floor(table) == table).all() for table in (flow, distance, linear))
    require(is_whole, "the problem's numbers are not all whole")
    # In any node, this is the most that a pair costs, with all that it pays beside the others.
    dearest_pair = top(linear) + 2 * m * max(top(flow), 1) * max(top(distance), 1)
    require_exact(HEADROOM * m * dearest_pair, "the problem's numbers")

    if maximize:
        flow, linear = -flow, -linear
    # A facility's flow to itself depends on its own location alone, so it is a linear cost.
    linear = linear + np.outer(flow.diagonal(), distance.diagonal())
    idle_rows = ((0, m - n), (0, 0))
    flow = np.pad(flow, (0, m - n))
    linear = np.pad(linear, idle_rows)
    given = np.pad(allowed, idle_rows, constant_values=True)
    off_diagonal = 1 - np.eye(m)
    return Node(flow * off_diagonal, distance * off_diagonal, linear * given, 0, given, given)


def digest_of(root: Node) -> bytes:
    """The problem's fingerprint. It names a mix-up early; no step relies on it."""
    tables = np.array([root.flow, root.distance, root.linear, root.given])
    return hashlib.sha256(tables.astype("<i8").tobytes()).digest()


def divisor_of(root: Node) -> int:
    """A divisor of every cost. Two facilities pay ``f d + f' d' = f (d + d') - (f - f') d'``."""

    def gcd(table: Array) -> int:
        return int(np.gcd.reduce(table.astype(np.int64), axis=None))

    f, d = root.flow, root.distance
    return math.gcd(gcd(f) * gcd(d + d.T), gcd(f - f.T) * gcd(d), gcd(root.linear)) or 1


# Linear assignment problems


def cheapest(tables: Array) -> tuple[Array, Array]:
    """For each table of a stack: the column of each row in a least assignment, and its sum.

    The sum is infinite if every assignment uses an infinite entry.
    """
    columns = suggested(tables)
    sums = entries_at(tables, columns).sum(axis=1)
    is_finite = sums < np.inf
    if is_finite.all():
        confirm_least(tables, columns)
        return columns, sums
    confirm_least(tables[is_finite], columns[is_finite])
    # For the others, count infinite entries: even the assignment with the fewest must have one.
    counts = np.isinf(tables[~is_finite]).astype(float)
    fewest = suggested(counts)
    confirm_least(counts, fewest)
    require(entries_at(counts, fewest).any(axis=1).all(), "SciPy missed a finite assignment")
    return columns, sums


def suggested(tables: Array) -> Array:
    """A permutation for each table. It is SciPy's least assignment, or any if SciPy finds none."""
    from scipy.optimize import linear_sum_assignment

    in_order = np.arange(tables.shape[1])
    columns = np.tile(in_order, (len(tables), 1))
    for k, table in enumerate(tables):
        try:
            columns[k] = linear_sum_assignment(table)[1]
        except ValueError:
            continue
    require((np.sort(columns) == in_order).all(), "SciPy gave an assignment with a column twice")
    return columns


def entries_at(tables: Array, columns: Array) -> Array:
    """For each table and each of its rows, the entry in that row's column."""
    return np.take_along_axis(tables, columns[:, :, None], axis=2)[:, :, 0]


def confirm_least(tables: Array, columns: Array) -> None:
    """Prove by dual values that each assignment, whose sum must be finite, is least in its table.

    Give the column of each row h any value v[h], and each row k the value ``paid[k] - v[k]``. If no
    entry is below the values of its row and its column together, then every assignment costs at
    least the sum of all the values, and that is what this one costs.

    The values v are shortest paths, found as by Bellman and Ford. For an assignment that is least,
    they settle within as many rounds as there are rows.
    """
    count, size = columns.shape
    paid = entries_at(tables, columns)
    # extra[k, h, t] is what row k of table t pays more in the column of row h than in its own.
    extra = tables[np.arange(count), np.arange(size)[:, None, None], columns.T] - paid.T[:, None]
    v = np.zeros((size, count))
    for _ in range(size + 1):
        highest = (extra + v[:, None]).min(axis=0)
        is_feasible = (v <= highest).all()
        if is_feasible:
            break
        v = highest
    require(is_feasible, "SciPy gave an assignment that is not the least")


def least_sums(costs: Array) -> Array:
    """For each pair, the least sum of an assignment that uses it.

    That is the cheapest of all, changed along the shortest cycle through the pair.
    """
    (best,), (least,) = cheapest(costs[None])
    if least == np.inf:
        return np.full(costs.shape, np.inf)
    # move[i, k] is what it adds if row i takes the column of row k.
    move = costs[:, best] - costs[:, best].diagonal()
    # chain[i, k] is the same by any chain of such moves, as by Floyd and Warshall.
    chain = move
    for k in range(len(costs)):
        chain = np.minimum(chain, chain[:, k, None] + chain[k])
    cycle = move + chain.T
    return least + cycle[:, np.argsort(best)]


# The steps


def assume_pair(node: Node, reader: Reader) -> tuple[Node, Array]:
    """Step A: the node in which a row is at a column, and the pair to forbid once it is refuted."""
    f, d, size = node.flow, node.distance, len(node.flow)
    require(size > 1, "the last pair cannot be assumed")
    i = reader.number(0, size - 1)
    j = reader.number(0, size - 1)
    rows, columns = np.arange(size) != i, np.arange(size) != j
    # What each other pair pays beside the assumed one becomes a linear cost.
    linear = node.linear + np.outer(f[i], d[j]) + np.outer(f[:, i], d[:, j])
    below = Node(
        flow=f[rows][:, rows],
        distance=d[columns][:, columns],
        linear=linear[rows][:, columns],
        constant=node.constant + int(node.linear[i, j]),
        given=node.given[rows][:, columns],
        possible=node.possible[rows][:, columns] & node.possible[i, j],
    )
    return below, np.outer(~rows, ~columns)


def assume_set(node: Node, reader: Reader) -> tuple[Node, Array]:
    """Step H: the same, where a row is at one of some columns, or a column has one of some rows."""
    size = len(node.flow)
    is_column = reader.number(0, 1)
    line = np.arange(size) == reader.number(0, size - 1)
    inside = reader.indices(2, size) == 1
    taken, barred = np.outer(line, inside), np.outer(line, ~inside)
    if is_column:
        taken, barred = taken.T, barred.T
    given, possible = node.given & ~barred, node.possible & ~barred
    return replace(node, given=given, possible=possible, orbits=None), taken


def take_symmetry(node: Node, reader: Reader) -> None:
    """Step S: a relabelling that keeps the assumptions and all costs keeps assignments cheap.

    Two facilities pay half of ``(f + f') (d + d') + (f - f') (d - d')``.
    """
    f, d, size = node.flow, node.distance, len(node.flow)
    p = reader.permutation(size)
    q = reader.permutation(size)
    kept = [(node.given, p, q), (node.linear * node.given, p, q), (f + f.T, p, p), (d + d.T, q, q)]
    if (f != f.T).any() and (d != d.T).any():
        kept += [(f - f.T, p, p), (d - d.T, q, q)]
    require(all((x[rows][:, columns] == x).all() for x, rows, columns in kept), "a false symmetry")
    each_alone = np.arange(size * size).reshape(size, size)
    node.orbits = joined_orbits(each_alone if node.orbits is None else node.orbits, p, q)
    node.forbid(~node.possible)


def joined_orbits(orbits: Array, p: Array, q: Array) -> Array:
    """Join the orbit of each pair (i, j) with that of (p[i], q[j]).

    An orbit's number is the position, by rows, of one of its own pairs. Numbers only pass between
    pairs that are linked, until each orbit has its lowest.
    """
    while ((images := orbits[p][:, q]) != orbits).any():
        lower = np.arange(orbits.size)
        np.minimum.at(lower, orbits, images)
        np.minimum.at(lower, images, orbits)
        while (lower[lower] != lower).any():
            lower = lower[lower]
        orbits = lower[orbits]
    return orbits


def gilmore_lawler(node: Node, dearest: int) -> Array:
    """Step G: the pairs that this bound lifts above the `dearest` that a cheap assignment can cost.

    A sum of products is least if one factor is sorted upwards, and the other downwards.
    """
    size = len(node.flow)
    off_diagonal = ~np.eye(size, dtype=bool)
    rising_flows = np.sort(node.flow[off_diagonal].reshape(size, size - 1))
    falling_lengths = np.sort(node.distance[off_diagonal].reshape(size, size - 1))[:, ::-1]
    costs = np.where(node.possible, node.linear + rising_flows @ falling_lengths.T, np.inf)
    return least_sums(costs) > float(dearest - node.constant)


class Certificate:
    """Step C: a node's cost, less terms that no assignment makes negative, times `scale`.

    What is left is ``constant + sum(own[i, p[i]]) + sum(table(i)[p[i], k, p[k]])``, over all i and
    k. Wherever a part of it is not a whole number, it is rounded down.
    """

    def __init__(self, node: Node, reader: Reader) -> None:
        m = len(node.flow)
        self.is_turned = reader.number(0, 1)
        self.scale = reader.power()
        self.flow, self.distance = node.flow, node.distance
        linear, self.possible = node.linear, node.possible
        if self.is_turned:  # The same problem, with rows and columns in each other's roles.
            self.flow, self.distance = node.distance, node.flow
            linear, self.possible = linear.T, self.possible.T
        self.own = np.floor(linear * self.possible * self.scale)
        self.constant = node.constant * Fraction(self.scale)

        largest_own = top(self.own)
        largest_product = top(self.flow) * top(self.distance) * self.scale
        # Each part returns the most that it adds to an entry of a table, or to `own` over m.
        largest_added = 0.0
        for take_part in (self._take_squares, self._take_triangles, self._take_prices):
            largest_added += take_part(reader, m, self.scale * reader.power())
        # Rounding down adds less than 3 to the size of an entry.
        dearest_pair = m * (2 * largest_added + largest_product + 3) + largest_own
        require_exact(HEADROOM * m * dearest_pair, "a certificate's sums")

    def _take_squares(self, reader: Reader, m: int, scale: float) -> float:
        """Take off the square of each ``offset + sum(forms[i, p[i]])``."""
        count = reader.number(0, most_squares(m))
        width = reader.number(0, m)
        directions = reader.array(width, m)
        weights = reader.array(count * m, width)
        require_exact(width * top(weights) * top(directions), "a certificate's forms")
        self.forms = (weights @ directions).reshape(count, m * m)
        offsets = reader.array(count)
        # By Cauchy and Schwarz, this bounds all sums of products of two columns.
        longest = max(top(np.einsum("rp,rp->p", self.forms, self.forms)), float(offsets @ offsets))
        require_exact(longest, "a certificate's squares")
        self.own += np.floor(-2 * scale * (offsets @ self.forms)).reshape(m, m)
        self.constant -= int(offsets @ offsets) * Fraction(scale)
        self.square_scale = scale
        return 2 * longest * scale

    def _take_triangles(self, reader: Reader, m: int, scale: float) -> float:
        """Take off multiples of ``(±s[p[i]] ± s[p[k]] ± s[p[h]])^2 - 1``, where s is ±1.

        The sum of three odd numbers is not 0, so its square is at least 1.
        """
        region_count = reader.number(0, MOST_REGIONS)
        self.sides = 2.0 * reader.indices(2, region_count, m) - 1
        count = reader.number(0, MOST_TRIANGLES_PER_PAIR * m * m)
        regions = reader.indices(region_count, count)
        corners = reader.indices(2 * m, 3, count)
        amounts = np.floor(reader.array(count) * scale)
        require((amounts >= 0).all(), "a triangle has a negative multiplier")
        require_exact(9 * amounts.sum(), "a certificate's triangles")
        rows, signs = corners // 2, 1 - 2 * (corners % 2)
        # products[i, k, r] is the coefficient of s[p[i]] s[p[k]], with the sides s of region r.
        self.products = np.zeros((m, m, region_count))
        for a, b in np.ndindex(3, 3):
            np.add.at(self.products, (rows[a], rows[b], regions), -signs[a] * signs[b] * amounts)
        # A side times itself is 1, so the diagonal is a constant.
        self.constant += int(amounts.sum()) + int(np.trace(self.products).sum())
        self.products[range(m), range(m)] = 0
        return top(np.abs(self.products).sum(axis=2))

    def _take_prices(self, reader: Reader, m: int, scale: float) -> float:
        """Pair (k, l) pays a price to the table of each row and of each column, out of `own`.

        An assignment has each row and each column once, so these payments cancel.
        """
        self.by_row, self.by_column = np.floor(reader.array(2, m, m, m) * scale)
        self.own -= (self.by_row + self.by_column).sum(axis=0)
        return top(self.by_row) + top(self.by_column)

    def table(self, i: int, js: Array) -> Array:
        """For each j of `js`: what pair (i, j) pays beside each pair (k, l), itself included."""
        f, d, m = self.flow, self.distance, len(self.flow)
        # Two facilities pay f[i, k] d[j, l] + f[k, i] d[l, j], and each of them takes half.
        both_flows = np.stack([f[i], f[:, i]], axis=1)
        both_lengths = np.stack([d[js], d.T[js]], axis=1)
        table = np.floor(both_flows @ both_lengths * (self.scale / 2))
        squares = self.forms[:, i * m + js].T @ self.forms
        table += np.floor(squares * -self.square_scale).reshape(table.shape)
        table += self.products[i] * self.sides.T[js, None] @ self.sides
        table += self.by_column[js] + np.where(self.possible, self.by_row[i], np.inf)
        # Row i and column j are taken by the pair itself, and by no other.
        each = np.arange(len(js))
        itself = table[each, i, js]
        table[:, i] = np.inf
        table[each, :, js] = np.inf
        table[each, i, js] = itself
        return table

    def too_dear(self, dearest: int) -> Array:
        """As `gilmore_lawler`. A pair costs at least the cheapest assignment in its table."""
        costs = np.full(self.own.shape, np.inf)
        for i, row in enumerate(self.possible):
            js = np.flatnonzero(row)
            _, sums = cheapest(self.table(i, js))
            costs[i, js] = self.own[i, js] + sums
        most = math.floor(dearest * Fraction(self.scale) - self.constant)
        found = least_sums(costs) > float(most)
        return found.T if self.is_turned else found


# The whole proof


def refute(node: Node, claim: int, reader: Reader, progress: Callable[[float], object]) -> None:
    """Follow the steps from the root. Return only if they show that no assignment is cheap."""
    # A cheap assignment costs at most the largest multiple of the divisor below the claim.
    dearest = claim - 1 - (claim - 1) % divisor_of(node)
    # The nodes whose assumptions are open, each with the pairs that its assumption took.
    above: list[tuple[Node, Array]] = []
    while (start := reader.file.tell()) < reader.end:
        progress(start / reader.end)
        kind = reader.take(1)
        if kind in (b"A", b"H"):
            require(len(above) < MOST_DEPTH, "its assumptions are nested too deeply")
            assume = assume_pair if kind == b"A" else assume_set
            below, taken = assume(node, reader)
            above.append((node, taken))
            node = below
        elif kind == b"E":
            require(above, "it ends an assumption that it has not made")
            require(node.is_refuted, f"the assumption that ends at byte {start} is not refuted")
            node, taken = above.pop()
            node.forbid(taken)
        elif kind == b"S":
            take_symmetry(node, reader)
        elif kind == b"G":
            node.forbid(gilmore_lawler(node, dearest))
        else:
            require(kind == b"C", f"the step at byte {start} is of no known kind")
            node.forbid(Certificate(node, reader).too_dear(dearest))
    require(not above, "it ends within an assumption")
    require(node.is_refuted, "its steps do not reach its claim")


def read_solution(root: Node, claim: int, reader: Reader) -> tuple[Array, int]:
    """The assignment in the proof, and its cost."""
    rows = np.arange(len(root.flow))
    p = reader.permutation(len(rows))
    require(root.given[rows, p].all(), "its assignment uses a pair that is not allowed")
    cost = int((root.flow * root.distance[p][:, p]).sum() + root.linear[rows, p].sum())
    require(cost >= claim, "its own assignment is better than its claim")
    return p, cost


def check(
    file: BinaryIO,
    flow: Any,
    distance: Any,
    linear: Any = None,
    allowed: Any = None,
    maximize: bool = False,
    progress: Callable[[float], object] = lambda share: None,
) -> Verdict:
    """What the file proves of this problem. Raises `ProofError` unless it proves its claim."""
    root = root_of(flow, distance, linear, allowed, maximize)
    sign = -1 if maximize else 1
    reader = Reader(file)
    version = reader.number(0, ENDLESS)
    require(version == VERSION, f"it has format version {version}, and this checker {VERSION}")
    require(reader.take(DIGEST_BYTES) == digest_of(root), "it was made for another problem")
    claim = reader.number(-ENDLESS, ENDLESS)
    objective = assignment = None
    if reader.number(0, 1):
        p, cost = read_solution(root, claim, reader)
        objective, assignment = sign * cost, p[: len(flow)].tolist()
    refute(root, claim, reader, progress)
    bound = sign * (math.inf if claim == ENDLESS else claim)
    return Verdict(bound, objective, objective == bound, assignment)


def tables_in(path: str) -> dict[str, Any]:
    """The arguments of `check`. A QAPLIB file holds the size, the flow and the distance."""
    with open(path, "rb") as file:
        if path.endswith(".npz"):
            return dict(np.load(file))
        size, *entries = map(int, file.read().split())
    flow, distance = np.reshape(entries, (2, size, size))
    return {"flow": flow, "distance": distance}


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        with open(sys.argv[2], "rb") as proof:
            print(check(proof, **tables_in(sys.argv[1])))
    except (ValueError, TypeError, OSError) as error:
        sys.exit(f"not proved: {error}")
