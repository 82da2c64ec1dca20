"""Where the splitting starts: at the centre, at stored multipliers, or at the parent's state.

Nothing here bears on validity. The parent's multipliers prove at least its bound for the child, so
they carry over whole; Y can only be guessed.
"""

from dataclasses import dataclass

import numpy as np

from bnb_qap.bounders.dnn.cuts import Active, is_on, kernel_digits_of, sides_of_the_others
from bnb_qap.bounders.dnn.entrywise import is_open
from bnb_qap.bounders.dnn.lifting import Turn
from bnb_qap.bounders.dnn.relaxation import Relaxation, block_numbers
from bnb_qap.bounders.dnn.space import Space
from bnb_qap.bounders.dnn.stored import Stored
from bnb_qap.bounders.guided import StoredHint
from bnb_qap.kernels.dense import load_without
from bnb_qap.kernels.jit import entry
from bnb_qap.kernels.memory import padded_copy
from bnb_qap.kernels.vector import LANES, lane_numbers, load, store, where
from bnb_qap.presolve.matrices import fix_pairs
from bnb_qap.subproblem import Subproblem
from bnb_qap.system.arrays import Floats, Ints, Mask

f32 = np.float32
# The parent's marginals count this much beside those given the pair, which are noise for a pair
# that Y hardly uses.
PRIOR = 0.1


@dataclass(frozen=True, eq=False)
class State:
    """Where the splitting stood at a node.

    Attributes
    ----------
    node
        With a linear term that is right on the forbidden pairs too.
    factor
        Of the cone's multiplier, in the directions of `basis`.
    duals
        Those between pairs, as the last certificate set them.
    width
        The number of the model's directions that the cone was given.
    turn, face
        Only at a root that is to be bounded again: its next turn, and the face's multipliers.
    """

    node: Subproblem
    value: float
    penalty: float
    iterate: Floats
    marginals: Floats
    members: Mask
    basis: Floats
    factor: Floats
    cuts: Active
    duals: Floats
    width: int = 0
    turn: Turn | None = None
    face: Floats | None = None

    @property
    def nbytes(self) -> int:
        """The memory that it holds, roughly."""
        arrays = self.iterate, self.factor, self.cuts, self.duals, self.face
        return sum(x.nbytes for x in arrays if x is not None)

    def stored(self) -> StoredHint | None:
        """What a checkpoint keeps, if this is a root between two turns."""
        return self.turn and Stored(*(getattr(self, name) for name in Stored._fields)).as_hint()

    def fixed_in(self, child: Subproblem) -> tuple[int, int]:
        """The row and the column that the child lacks."""
        return _gone(self.node.facilities, child.facilities), _gone(
            self.node.locations, child.locations
        )

    def can_start(self, node: Subproblem) -> bool:
        """Whether the node is this one under another mask, or has one more pair fixed."""
        return self.node.size - node.size in (0, 1)

    def blocks_of(self, row: int) -> Floats:
        """The iterate as ``[k, j, l]``, between this facility at j and each facility k at l."""
        m, numbers = self.node.size, block_numbers(self.node.size)
        above, below = self.iterate[numbers[:row, row]], self.iterate[numbers[row, row:]]
        return np.vstack([above[..., :m].transpose(0, 2, 1), below[..., :m]])

    def sides_from(self, column: int) -> Floats:
        """For each region, the locations on this one's side of its edge; then those beyond it."""
        is_beside = self.members == self.members[:, [column]]
        return np.array([is_beside, ~is_beside], f32)

    def cuts_without(self, row: int) -> Active:
        """The cuts that stay when this facility is fixed."""
        return self.cuts.among(np.arange(self.node.size) != row)

    def linear_of(self, child: Subproblem) -> Floats:
        """The child's linear term, on the forbidden pairs too."""
        if child.size == self.node.size:
            return self.node.linear
        return fix_pairs(self.node, *np.array([self.fixed_in(child)]).T).linear


def _gone(before: Ints, after: Ints) -> int:
    return int((before[:-1] == after).sum())


def start_cold(space: Space) -> Floats:
    """Fill in the mean of all permutations. Return the factor of the cone's multiplier."""
    m = space.size
    space.iterate[..., :m] = (1 - np.eye(m)) / (m * (m - 1))
    space.iterate[block_numbers(m).diagonal(), :, :m] = np.eye(m) / m
    return np.zeros((0, len(space.target)), f32)


def start_stored(space: Space, relaxation: Relaxation, stored: Stored, penalty: float) -> Floats:
    """Fill in the multipliers of a checkpoint. Return the factor of the cone's multiplier."""
    m, ratio, x = space.size, f32(stored.penalty / penalty), np.maximum(stored.marginals, 0)
    for i in range(m):
        blocks = space.iterate[block_numbers(m)[i, i] :][: m - i, :, :m]
        blocks[:] = x[i, :, None] * x[i:, None, :] * (1 - np.eye(m, dtype=f32))
        blocks[0] = np.diag(x[i])
    space.face[..., :m] = stored.face * ratio
    space.cuts.take_on(stored.cuts.scaled(ratio))
    return _turned_factor(stored, relaxation.basis) * np.sqrt(ratio)


def start_warm(space: Space, relaxation: Relaxation, parent: State, penalty: float) -> Floats:
    """Fill in the parent's state. Return the factor of the cone's multiplier."""
    ratio = f32(parent.penalty / penalty)
    start = _start_under_a_mask if parent.node.size == space.size else _start_with_a_pair
    return start(space, relaxation, parent, ratio) * np.sqrt(ratio)


def _start_under_a_mask(space: Space, relaxation: Relaxation, parent: State, ratio: f32) -> Floats:
    """Y is taken given that the facility which has lost most is where it may still be."""
    m, allowed = space.size, relaxation.node.allowed
    row = int((parent.marginals * ~allowed).sum(axis=1).argmax())
    with_pairs = np.maximum(parent.blocks_of(row), 0) * parent.node.allowed[:, None, :]
    given = np.einsum("j,kjl->kl", allowed[row], with_pairs * (1 - np.eye(m, dtype=f32)))
    given[row] = parent.marginals[row]
    _copy_iterate(
        space, parent, (m, m), _balanced(given, parent.marginals, allowed), parent.marginals, ratio
    )
    space.cuts.take_on(parent.cuts.scaled(ratio))
    return _turned_factor(parent, relaxation.basis)


def _start_with_a_pair(space: Space, relaxation: Relaxation, parent: State, ratio: f32) -> Floats:
    row, column = parent.fixed_in(relaxation.node)
    _condition_iterate(space, parent, row, column, ratio)
    space.cuts.take_on(parent.cuts_without(row).scaled(ratio))
    sides = padded_copy(np.delete(parent.sides_from(column), column, 2), f32)
    _fold_cuts(parent.cuts.scaled(ratio), row, sides, space.iterate)
    return _conditioned_factor(parent, relaxation.basis, row, column)


def _balanced(given: Floats, before: Floats, allowed: Floats | Mask) -> Floats:
    """The guess at the child's marginals, with rows and columns that sum to about 1."""
    after = (given + PRIOR * (np.maximum(before, 0) + 1e-6)) * allowed + 1e-12
    for axis in (0, 1) * 3:
        after /= after.sum(axis=axis, keepdims=True)
    return after


def _copy_iterate(
    space: Space, parent: State, pair: tuple[int, int], after: Floats, before: Floats, ratio: f32
) -> None:
    factors = padded_copy(np.sqrt(np.minimum(after / (np.maximum(before, 0) + 1e-6), 100)), f32)
    allowed = padded_copy(parent.node.allowed, f32)
    _delete_and_scale(parent.iterate, allowed, *pair, factors, float(ratio), space.iterate)


def _condition_iterate(space: Space, parent: State, row: int, column: int, ratio: f32) -> None:
    m = space.size
    rest = np.ix_(np.delete(np.arange(m + 1), row), np.delete(np.arange(m + 1), column))
    with_pair, before = parent.blocks_of(row)[:, column][rest], parent.marginals[rest]
    y = np.where(parent.node.allowed[rest], np.maximum(with_pair, 0), 0)
    after = _balanced(y, before, space.allowed[:, :m])
    _copy_iterate(space, parent, (row, column), after, before, ratio)
    # The multipliers between the fixed pair and each other pair become that pair's own.
    own, folded, d = block_numbers(m).diagonal(), (y - with_pair) * ratio, np.arange(m)
    diagonal = np.minimum(space.iterate[own[:, None], d, d], 0) - 2 * folded + after
    space.iterate[own, :, :m] -= folded[:, :, None] + folded[:, None, :]
    space.iterate[own[:, None], d, d] = diagonal


@entry
def _delete_and_scale(
    parent: Floats,
    allowed: Floats,
    row: int,
    column: int,
    factors: Floats,
    ratio: float,
    child: Floats,
) -> None:
    """Delete a row and a column, if in range. Scale Y by `factors`, and the rest by `ratio`."""
    size, source, target = len(factors), -1, 0
    for i in range(len(allowed)):
        for k in range(i, len(allowed)):
            source += 1
            if (i == row) | (k == row):
                continue
            for start in range(0, size, LANES):
                lane, theirs = lane_numbers() + start, load(factors, k - (k > row), start)
                for j in range(size):
                    old = j + (j >= column)
                    point = load_without(parent[source], old, start, column)
                    both = load_without(allowed, k, start, column) * allowed[i, old]
                    is_y = is_open(lane, j, i == k, both) & (point > 0)
                    scale = where(is_y, theirs * factors[i - (i > row), j], f32(ratio))
                    store(where(lane < size, point * scale, 0), child, target, j, start)
            target += 1


@entry
def _fold_cuts(cuts: Active, row: int, sides: Floats, iterate: Floats) -> None:
    """Add the cuts on the fixed facility to the multipliers of Y's signs.

    Each now says no more than that the other two are on given sides with a probability of 0 or
    more. `sides` is as in `State.sides_from`.
    """
    size = iterate.shape[1]
    for place in range(len(cuts.keys)):
        if not is_on(cuts.keys[place], row):
            continue
        region = kernel_digits_of(cuts.keys[place])[3]
        a, side_a, b, side_b = sides_of_the_others(cuts.keys[place], row)
        of_a, of_b = sides[side_a, region], sides[side_b, region]
        block = iterate[a * size - a * (a + 1) // 2 + b]
        for j in range(size):
            share = of_a[j] * cuts.multipliers[place] * f32(0.5)
            for start in range(0, size, LANES):
                store(load(block, j, start) - load(of_b, start) * share, block, j, start)


def _turned_factor(parent: State | Stored, basis: Floats) -> Floats:
    """The same squares, in the directions of another cone on the same locations."""
    each = parent.factor[:, :-1].reshape(len(parent.factor), *parent.basis.shape)
    return _factor_of(each @ (parent.basis.T @ basis).astype(f32), parent.factor[:, -1])


def _conditioned_factor(parent: State, basis: Floats, row: int, column: int) -> Floats:
    """The same squares, with the fixed pair's part moved into the constant."""
    rank, (size, width) = len(parent.factor), parent.basis.shape
    each = parent.factor[:, :-1].reshape(rank, size, width)
    kept = np.delete(parent.basis, column, 0)
    constant = parent.factor[:, -1] + each[:, row] @ (parent.basis[column] - kept.mean(axis=0))
    each = np.delete(each, row, 1)
    each = (each - each.mean(axis=1, keepdims=True)) @ (kept.T @ basis).astype(f32)
    return _factor_of(each, constant)


def _factor_of(each: Floats, constant: Floats) -> Floats:
    """From the forms' coefficients by facility and direction, and their constants."""
    rank, size, width = each.shape
    return np.column_stack([each.reshape(rank, size * width), constant.astype(f32)])
