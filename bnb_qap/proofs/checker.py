"""Check a proof that no assignment of a quadratic assignment problem costs less than a claim.

Run ``python checker.py PROBLEM PROOF``, with a QAPLIB file or an .npz file of the arguments of
`check`. It needs only NumPy and SciPy. docs/proofs.md in bnb-qap specifies the format.

Call an assignment *cheap* if it costs less than the claim. Each step keeps one invariant: a cheap
assignment that meets a node's assumptions uses only its `possible` pairs. The root assumes nothing,
so once it has a row or a column with no such pair, no assignment is cheap.

Arrays hold whole numbers in float64, and infinity for a pair that is ruled out. Their sums and
products are exact, in any order, below 2^53. Each call of `require_exact` sees to that.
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

MAGIC, VERSION, DIGEST_BYTES = b"bnb-qap proof\n", 1, 32
# The claim that there is no assignment at all.
ENDLESS = 2**63 - 1
# These only bound the memory that a file can ask for.
MOST_DEPTH, MOST_REGIONS, MOST_TRIANGLES_PER_PAIR, MOST_COEFFICIENTS = 1000, 64, 150, 2**25
# SciPy's assignment solver forms no number above this many times the size times the largest entry.
HEADROOM = 16
Array = np.ndarray


class ProofError(ValueError):
    """A proof does not hold, is damaged, or is not one of this problem."""


class Verdict(NamedTuple):
    """No assignment is better than `bound`. The proof may hold an `assignment`, which costs
    `objective`, and is `optimal` if that is the bound."""

    bound: float
    objective: int | None
    optimal: bool
    assignment: list[int] | None


def require(condition: Any, fault: str) -> None:
    if not condition:
        raise ProofError(fault)


def require_exact(ceiling: float, what: str) -> None:
    """The ceiling is itself rounded, which the spare factor of two covers."""
    require(ceiling <= 2**52, f"{what} are too large for exact arithmetic")


def top(array: Array) -> float:
    return float(np.abs(array).max(initial=0))


class Reader:
    """The fields of a proof. Every size is held to a limit before anything is allocated."""

    def __init__(self, file: BinaryIO) -> None:
        self.file, self.end = file, file.seek(0, 2) - DIGEST_BYTES
        file.seek(0)
        require(file.read(len(MAGIC)) == MAGIC, "it is not a bnb-qap proof")
        digest = hashlib.sha256(MAGIC)
        while file.tell() < self.end:
            digest.update(self.take(min(self.end - file.tell(), 2**20)))
        require(file.read() == digest.digest(), "it is damaged or cut short: its checksum is wrong")
        file.seek(len(MAGIC))

    def take(self, count: int) -> bytes:
        data = self.file.read(count)
        require(len(data) == count and self.file.tell() <= self.end, "it ends within a step")
        return data

    def number(self, low: int, high: int) -> int:
        value = int.from_bytes(self.take(8), "little", signed=True)
        require(low <= value <= high, f"a number is {value}, where {low} to {high} are allowed")
        return value

    def power(self) -> float:
        """Scaling by one or two of these is exact: it neither overflows nor underflows."""
        return 2.0 ** self.number(-300, 300)

    def array(self, *shape: int) -> Array:
        count, width = math.prod(shape), self.number(1, 4)
        packed, stream = self.take(self.number(0, 2 * count * width + 64)), zlib.decompressobj()
        try:
            data = stream.decompress(packed, count * width + 1)
        except zlib.error:
            data = b""
        require(stream.eof and len(data) == count * width, "an array is damaged")
        planes, folded = np.frombuffer(data, np.uint8).reshape(width, count), np.zeros(count, "u4")
        for plane in planes[::-1]:
            folded = folded << 8 | plane
        return ((folded >> 1) ^ -(folded & 1)).view("i4").astype(float).reshape(shape)

    def indices(self, limit: int, *shape: int) -> Array:
        found = self.array(*shape).astype(int)
        require(((found >= 0) & (found < limit)).all(), "an index is out of range")
        return found

    def permutation(self, size: int) -> Array:
        found = self.indices(size, size)
        require(len(set(found)) == size, "a permutation has an index twice")
        return found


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
        return not (self.possible.any(axis=0).all() and self.possible.any(axis=1).all())

    def forbid(self, pairs: Array) -> None:
        """Take in that no cheap assignment uses these pairs."""
        self.possible = self.possible & ~pairs
        if self.orbits is not None:
            self.possible &= ~np.isin(self.orbits, self.orbits[~self.possible])


def root_of(flow: Any, distance: Any, linear: Any, allowed: Any, maximize: bool) -> Node:
    """The problem as a square minimisation. Facilities that cost nothing fill spare locations."""
    flow, distance = np.array(flow, float, ndmin=2), np.array(distance, float, ndmin=2)
    n, m, sign = len(flow), len(distance), -1 if maximize else 1
    linear = np.zeros((n, m)) if linear is None else np.array(linear, float)
    allowed = np.ones((n, m), bool) if allowed is None else np.array(allowed, bool)
    shapes = [table.shape for table in (flow, distance, linear, allowed)]
    require(shapes == [(n, n), (m, m), (n, m), (n, m)] and n <= m, "the tables do not fit together")
    is_whole = all((np.floor(table) == table).all() for table in (flow, distance, linear))
    require(is_whole, "the problem's numbers are not all whole")
    # In any node, this is the most that a pair costs, with all that it pays beside the others.
    pair = top(linear) + 2 * m * max(top(flow), 1) * max(top(distance), 1)
    require_exact(HEADROOM * m * pair, "the problem's numbers")
    idle, apart = ((0, m - n), (0, 0)), 1 - np.eye(m)
    linear = np.pad(sign * (linear + np.outer(flow.diagonal(), distance.diagonal())), idle)
    flow, given = np.pad(sign * flow, (0, m - n)), np.pad(allowed, idle, constant_values=True)
    return Node(flow * apart, distance * apart, linear * given, 0, given, given)


def digest_of(root: Node) -> bytes:
    """It only names the fault sooner: every step is checked against the caller's problem."""
    tables = np.array([root.flow, root.distance, root.linear, root.given])
    return hashlib.sha256(tables.astype("<i8").tobytes()).digest()


def divisor_of(root: Node) -> int:
    """A divisor of every cost. Two facilities pay ``f d + f' d' = f (d + d') - (f - f') d'``."""
    f, d = root.flow, root.distance
    of = [int(np.gcd.reduce(x.astype(np.int64), None)) for x in (f, d + d.T, f - f.T, d)]
    return math.gcd(of[0] * of[1], of[2] * of[3], *map(int, root.linear.flat)) or 1


def assume_pair(node: Node, reader: Reader) -> tuple[Node, Array]:
    """The node in which a row is at a column, and the pairs to forbid once that is refuted."""
    f, d, size = node.flow, node.distance, len(node.flow)
    require(size > 1, "the last pair cannot be assumed")
    i, j = reader.number(0, size - 1), reader.number(0, size - 1)
    rows, columns = np.arange(size) != i, np.arange(size) != j
    linear = node.linear + np.outer(f[i], d[j]) + np.outer(f[:, i], d[:, j])
    tables = linear, node.given, node.possible & node.possible[i, j]
    linear, given, possible = (table[rows][:, columns] for table in tables)
    f, d, constant = f[rows][:, rows], d[columns][:, columns], int(node.linear[i, j])
    return Node(f, d, linear, node.constant + constant, given, possible), np.outer(~rows, ~columns)


def assume_set(node: Node, reader: Reader) -> tuple[Node, Array]:
    """The same, where a row is at one of some columns, or a column has one of some rows."""
    size, is_column = len(node.flow), reader.number(0, 1)
    line, inside = np.arange(size) == reader.number(0, size - 1), reader.indices(2, size) == 1
    taken, barred = np.outer(line, inside), np.outer(line, ~inside)
    taken, barred = (taken.T, barred.T) if is_column else (taken, barred)
    given, possible = node.given & ~barred, node.possible & ~barred
    return replace(node, given=given, possible=possible, orbits=None), taken


def take_symmetry(node: Node, reader: Reader) -> None:
    """A relabelling that keeps the assumptions and all costs maps cheap assignments to cheap ones.

    Two facilities pay half of ``(f + f') (d + d') + (f - f') (d - d')``.
    """
    from scipy.sparse import coo_array, csgraph

    f, d, size = node.flow, node.distance, len(node.flow)
    p, q = reader.permutation(size), reader.permutation(size)
    kept = [(node.given, p, q), (node.linear * node.given, p, q), (f + f.T, p, p), (d + d.T, q, q)]
    if (f != f.T).any() and (d != d.T).any():
        kept += [(f - f.T, p, p), (d - d.T, q, q)]
    require(all((x[rows][:, columns] == x).all() for x, rows, columns in kept), "a false symmetry")
    known = np.arange(f.size).reshape(f.shape) if node.orbits is None else node.orbits
    links = coo_array((np.ones(f.size), (known.ravel(), known[p][:, q].ravel())), (f.size, f.size))
    node.orbits = csgraph.connected_components(links, directed=False)[1][known]
    node.forbid(~node.possible)


def cheapest(costs: Array) -> Array:
    """The column of each row in an assignment with the least sum, which may be infinite."""
    from scipy.optimize import linear_sum_assignment

    try:
        return linear_sum_assignment(costs)[1]
    except ValueError:
        return np.arange(len(costs))


def least_sums(costs: Array) -> Array:
    """For each pair, the least sum of an assignment that uses it.

    That is the cheapest of all, changed along the shortest cycle through the pair.
    """
    paid = costs[:, best := cheapest(costs)].diagonal()
    if paid.sum() == np.inf:
        return costs + np.inf
    # What it adds if one row takes another's column; then the same by any chain of such moves.
    chain = move = costs[:, best] - paid
    for k in range(len(costs)):
        chain = np.minimum(chain, chain[:, k, None] + chain[k])
    return (paid.sum() + move + chain.T)[:, np.argsort(best)]


def gilmore_lawler(node: Node, dearest: int) -> Array:
    """The pairs that this bound lifts above the `dearest` that a cheap assignment can cost.

    A sum of products is least if one factor is sorted upwards, and the other downwards.
    """
    size, apart = len(node.flow), ~np.eye(len(node.flow), dtype=bool)
    flows, lengths = (np.sort(x[apart].reshape(size, size - 1)) for x in (node.flow, node.distance))
    costs = np.where(node.possible, node.linear + flows @ lengths[:, ::-1].T, np.inf)
    return least_sums(costs) > float(dearest - node.constant)


class Certificate:
    """A node's cost, less terms that no assignment makes negative, times `scale`.

    What is left is ``constant + sum(own[i, p[i]]) + sum(table(i)[p[i], k, p[k]])``, over all i and
    k. Wherever a part of it is not a whole number, it is rounded down.
    """

    def __init__(self, node: Node, reader: Reader) -> None:
        m, self.is_turned, self.scale = len(node.flow), reader.number(0, 1), reader.power()
        f, d, linear, self.possible = node.flow, node.distance, node.linear, node.possible
        if self.is_turned:  # The same problem, with rows and columns in each other's roles.
            f, d, linear, self.possible = d, f, linear.T, self.possible.T
        self.flow, self.distance, self.own = f, d, np.floor(linear * self.possible * self.scale)
        self.constant, largest = node.constant * Fraction(self.scale), top(self.own)
        # Each part returns the most that it adds to an entry of a table, or to `own` over m.
        parts = self._take_squares, self._take_triangles, self._take_prices
        entry = sum(part(reader, m, self.scale * reader.power()) for part in parts)
        pair = m * (2 * entry + top(f) * top(d) * self.scale + 3) + largest
        require_exact(HEADROOM * m * pair, "a certificate's sums")

    def _take_squares(self, reader: Reader, m: int, scale: float) -> float:
        """Take off the square of each ``offset + sum(forms[i, p[i]])``."""
        count, width = reader.number(0, min(m * m, MOST_COEFFICIENTS // m**2)), reader.number(0, m)
        directions, weights = reader.array(width, m), reader.array(count * m, width)
        require_exact(width * top(weights) * top(directions), "a certificate's forms")
        self.forms, offsets = (weights @ directions).reshape(count, m * m), reader.array(count)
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
        self.sides = 2.0 * reader.indices(2, reader.number(0, MOST_REGIONS), m) - 1
        count = reader.number(0, MOST_TRIANGLES_PER_PAIR * m * m)
        regions, corners = reader.indices(len(self.sides), count), reader.indices(2 * m, 3, count)
        amounts = np.floor(reader.array(count) * scale)
        require((amounts >= 0).all(), "a triangle has a negative multiplier")
        require_exact(9 * amounts.sum(), "a certificate's triangles")
        rows, signs = corners // 2, 1 - 2 * (corners % 2)
        self.products = np.zeros((m, m, len(self.sides)))
        for a, b in np.ndindex(3, 3):
            np.add.at(self.products, (rows[a], rows[b], regions), -signs[a] * signs[b] * amounts)
        # A side times itself is 1.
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
        f, d, m, each = self.flow, self.distance, len(self.flow), np.arange(len(js))
        # Of what two facilities pay, each takes half.
        table = np.floor(np.c_[f[i], f[:, i]] @ np.stack([d[js], d.T[js]], 1) * (self.scale / 2))
        squares = self.forms[:, i * m + js].T @ self.forms
        table += np.floor(squares * -self.square_scale).reshape(table.shape)
        table += self.products[i] * self.sides.T[js, None] @ self.sides
        table += self.by_column[js] + np.where(self.possible, self.by_row[i], np.inf)
        itself = table[each, i, js]
        table[:, i] = table[each, :, js] = np.inf
        table[each, i, js] = itself
        return table

    def too_dear(self, dearest: int) -> Array:
        """As `gilmore_lawler`. A pair costs at least the cheapest assignment in its table."""
        costs, every = np.full(self.own.shape, np.inf), np.arange(len(self.own))
        for i, js in enumerate(map(np.flatnonzero, self.possible)):
            for j, table in zip(js, self.table(i, js), strict=True):
                costs[i, j] = self.own[i, j] + table[every, cheapest(table)].sum()
        most = math.floor(dearest * Fraction(self.scale) - self.constant)
        found = least_sums(costs) > float(most)
        return found.T if self.is_turned else found


def refute(node: Node, claim: int, reader: Reader, progress: Callable[[float], object]) -> None:
    """Follow the steps from the root. Return only if they show that no assignment is cheap."""
    dearest, above = claim - 1 - (claim - 1) % divisor_of(node), list[tuple[Node, Array]]()
    while (start := reader.file.tell()) < reader.end:
        progress(start / reader.end)
        if (kind := reader.take(1)) in b"AH":
            require(len(above) < MOST_DEPTH, "its assumptions are nested too deeply")
            below, taken = (assume_pair if kind == b"A" else assume_set)(node, reader)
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
    root, reader = root_of(flow, distance, linear, allowed, maximize), Reader(file)
    version, sign = reader.number(0, ENDLESS), -1 if maximize else 1
    require(version == VERSION, f"it has format version {version}, and this checker {VERSION}")
    require(reader.take(DIGEST_BYTES) == digest_of(root), "it was made for another problem")
    claim, objective, assignment = reader.number(-ENDLESS, ENDLESS), None, None
    if reader.number(0, 1):
        rows, p = np.arange(len(root.flow)), reader.permutation(len(root.flow))
        require(root.given[rows, p].all(), "its assignment uses a pair that is not allowed")
        cost = (root.flow * root.distance[p][:, p]).sum() + root.linear[rows, p].sum()
        objective, assignment = sign * int(cost), p[: len(flow)].tolist()
    refute(root, claim, reader, progress)
    bound = sign * (math.inf if claim == ENDLESS else claim)
    return Verdict(bound, objective, objective == bound, assignment)


if __name__ == "__main__":
    try:
        _, source, path = sys.argv
        with open(source, "rb") as problem, open(path, "rb") as proof:
            if not (tables := dict(np.load(problem)) if source.endswith(".npz") else {}):
                n, *entries = map(int, problem.read().split())
                tables["flow"], tables["distance"] = np.reshape(entries, (2, n, n))
            print(check(proof, **tables))
    except (ValueError, TypeError, OSError) as error:
        sys.exit(f"not proved: {error}" if len(sys.argv) == 3 else __doc__)
