"""Round multipliers to the whole numbers of a proof, and bound the node by what is written.

The rounded multipliers are certified afresh, so how they are rounded does not bear on validity.
"""

import math
from dataclasses import replace

import numpy as np

from bnb_qap.bounders.dnn.certificate import Multipliers
from bnb_qap.bounders.dnn.certifier import Certifier
from bnb_qap.bounders.dnn.cuts import Active, CutSum, add_up, digits_of
from bnb_qap.bounders.dnn.relaxation import Relaxation
from bnb_qap.bounders.dnn.space import BY_FACILITY, BY_LOCATION
from bnb_qap.bounders.protocol import Bound
from bnb_qap.kernels.memory import padded_copy
from bnb_qap.proofs import checker, steps
from bnb_qap.system.arrays import Floats, Ints

f32 = np.float32
# The kinds of dual in the order of a proof's prices. It also leads back.
KINDS = [BY_FACILITY, BY_LOCATION]
# Each part's step, in units of the loss that is allowed for each two pairs. Together they lose
# about that much, and the prices and the weights, which fill the file, most of it.
PRICE_STEP, WEIGHT_STEP, DIRECTION_STEP, CUT_STEP = 4.0, 3.0, 4.0, 4.0
# No step is finer than this share of the largest of its numbers, which float32 then holds.
FINEST_OF_LARGEST = 2.0**-23
# The forms' products are exact if no column has a greater length than this, in units of its step.
LONGEST = 2.0**25.5
# Weights and directions share those bits, and make do if they would like up to this many more.
MOST_LACKING_BITS = 3
# The checker may round down five terms for each two pairs, and multipliers that count eightfold.
TERMS_PER_ENTRY, TERMS_PER_TRIANGLE = 5, 8


class Rounded:
    """Multipliers as a proof holds them: whole numbers, times powers of two, in units of cost."""

    def __init__(self, relaxation: Relaxation, found: Multipliers, loss: float) -> None:
        """The bound is to fall by about the `loss`."""
        m, self._relaxation, self._found = relaxation.size, relaxation, found
        self.squares = _squares(found, relaxation.basis, loss / m**2)
        self._keys, self.triangles = _triangles(found, relaxation, loss / m**2)
        add_up(self._cuts(1.0), sums := CutSum.make(relaxation.means, m))
        self.prices = _prices(found, relaxation, sums, loss / m**2)
        self.precision = 50 - math.ceil(math.log2(self._largest_sum(sums)))

    def _cuts(self, penalty: float) -> Active:
        scale = 8 * 2.0**self.triangles.exponent / penalty
        return Active(self._keys, (self.triangles.multipliers * scale).astype(f32))

    def _largest_sum(self, cuts: CutSum) -> float:
        """The checker's ceiling on its sums."""
        node, m, top = self._relaxation.node, self._relaxation.size, checker.top
        of_cuts = np.abs(cuts.by_region[..., :m]).sum(axis=1) / 4 * (1 - np.eye(m))
        entry = 2 * _longest(self.squares) ** 2 * 2.0**self.squares.exponent + top(of_cuts)
        entry += 2 * top(self.prices.paid) * 2.0**self.prices.exponent
        pair = m * (2 * entry + top(node.flow) * top(node.distance))
        pair += top(node.linear[node.allowed])
        spent = self.triangles.multipliers.sum() * 2.0**self.triangles.exponent
        return max(checker.HEADROOM * m * pair, 9 * spent, 1.0)

    def bound(self) -> Bound:
        """A bound, with reduced costs, that the checker will reach or pass."""
        (exponent, directions, weights, offsets), m = self.squares, self._relaxation.size
        # With powers of two for units, the kernel gets exactly the numbers that are written.
        root = 2.0 ** round(math.log2(self._found.penalty) / 2)
        unit = 2.0 ** math.ceil(math.log2(checker.top(directions) or 1))
        forms = np.column_stack([weights.reshape(len(weights), directions.size) * unit, offsets])
        paid = self.prices.paid * (2.0**self.prices.exponent / root**2)
        found = self._found._replace(
            penalty=root**2,
            factor=np.array(forms * (2.0 ** (exponent // 2) / root), f32, order="C"),
            cuts=self._cuts(root**2),
            face=padded_copy(paid[KINDS].transpose(2, 3, 0, 1), f32),
        )
        halves = np.full(len(self._relaxation.z), 0.5)  # A proof's z is ±1/2.
        bound = Certifier(self._relaxation.in_terms_of(directions.T / unit, halves)).bound(found)
        terms = TERMS_PER_ENTRY * m * m + TERMS_PER_TRIANGLE * len(self._keys)
        return replace(bound, value=bound.value - terms * 2.0**-self.precision)

    def step(self, is_turned: bool) -> bytes:
        """Its bytes."""
        parts = self.squares, self.triangles, self.prices
        return steps.certificate(is_turned, self.precision, *parts)


def widest_written(size: int) -> int:
    """The most directions of a cone whose multiplier a proof can hold whole, whatever its rank."""
    return (checker.most_squares(size) - 1) // size


def _squares(found: Multipliers, basis: Floats, noise: float) -> steps.Squares:
    """The cone's term, with about this error between any two pairs."""
    m, width = basis.shape
    # Only a parent's factor can have too many rows. Its longest come last.
    factor = found.factor[-checker.most_squares(m) :].astype(float) * math.sqrt(found.penalty)
    weights, offsets = factor[:, :-1].reshape(len(factor), m, width), factor[:, -1]
    forms = weights @ basis.T
    lengths = np.linalg.norm(forms, axis=0)
    usual = math.sqrt(max(np.mean(lengths**2), noise))
    least = max(lengths.max(), np.linalg.norm(offsets), usual) / LONGEST
    step = WEIGHT_STEP * noise / usual
    of_weights = _exponent(step * math.sqrt(m / max(width, 1)), least)
    of_directions = _exponent(min(DIRECTION_STEP * noise / usual**2, 1 / m), 1 / LONGEST)
    lacking = max(math.ceil(math.log2(least)) - of_weights - of_directions, 0)
    if lacking <= MOST_LACKING_BITS:
        of_weights, of_directions = of_weights + lacking // 2, of_directions + (lacking + 1) // 2
        squares = _whole_squares(weights, of_weights, basis.T, of_directions, offsets)
        if _longest(squares) <= LONGEST:
            return squares
    # There are too few bits for two factors, so each location becomes a direction.
    return _whole_squares(forms, _exponent(step, least), np.eye(m), 0, offsets)


def _whole_squares(
    weights: Floats, of_weights: int, directions: Floats, of_directions: int, offsets: Floats
) -> steps.Squares:
    weights, exponent = _whole(weights, of_weights), of_weights + of_directions
    directions, is_kept = _whole(directions, of_directions), weights.any(axis=(1, 2))
    return steps.Squares(
        2 * exponent, directions, weights[is_kept], _whole(offsets[is_kept], exponent)
    )


def _longest(squares: steps.Squares) -> float:
    lengths = np.linalg.norm(squares.weights @ squares.directions, axis=0)
    return float(max(lengths.max(), np.linalg.norm(squares.offsets)))


def _triangles(
    found: Multipliers, relaxation: Relaxation, noise: float
) -> tuple[Ints, steps.Triangles]:
    """The cuts that are left, and their keys. Each is an eighth of a triangle with a minus apex."""
    keys, eighths = found.cuts.keys, found.cuts.multipliers.astype(float) * (found.penalty / 8)
    step = CUT_STEP * noise / math.sqrt(1 + 3 * len(keys) / relaxation.size**2)
    exponent = _exponent(step, FINEST_OF_LARGEST * checker.top(eighths))
    multipliers = _whole(eighths, exponent)
    keys, multipliers = keys[multipliers > 0], multipliers[multipliers > 0]
    *rows, regions, kinds = digits_of(keys)
    corners = 2 * np.array(rows) + (kinds == np.arange(3)[:, None])
    return keys, steps.Triangles(exponent, relaxation.members, regions, corners, multipliers)


def _prices(found: Multipliers, relaxation: Relaxation, cuts: CutSum, noise: float) -> steps.Prices:
    """The duals. A proof's z is not centred, which the prices to the rows make up for."""
    m, each = relaxation.size, np.arange(relaxation.size)
    paid = found.face[:, :, KINDS, :m].transpose(2, 3, 0, 1).astype(float) * found.penalty
    shift = cuts.tilt[:, None] / 2
    paid[0] -= cuts.by_region[..., :m].transpose(0, 2, 1) @ (shift * (relaxation.z + shift / 2))
    # What a pair pays to its own row and column comes back to it.
    paid[0, each, each] = paid[1, each, :, each] = 0
    paid *= relaxation.node.allowed
    exponent = _exponent(PRICE_STEP * noise, FINEST_OF_LARGEST * checker.top(paid))
    return steps.Prices(exponent, _whole(paid, exponent))


def _exponent(step: float, least: float) -> int:
    """That of a power of two that is near the step, and no less than the least."""
    return math.ceil(math.log2(max(step / math.sqrt(2), least)))


def _whole(values: Floats, exponent: int) -> Floats:
    """The nearest multiples of a power of two that float32 holds, in units of it."""
    return np.rint(values * 2.0**-exponent).astype(f32).astype(float)
