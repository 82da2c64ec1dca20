"""Bound a child by its parent's multipliers, with no step. None of this bears on validity.

A cut on the fixed facility now says only that a product of two pairs is not negative. The
certificate knows that anyway, so the cut is dropped, and what it took off the costs is free for the
assignment problems. On a grid that prunes about two children in five.

The parent's directions and means are kept. All other costs between pairs then stay as they were.
"""

import numpy as np

from bnb_qap.bounders.dnn.certificate import Multipliers
from bnb_qap.bounders.dnn.certifier import Certifier
from bnb_qap.bounders.dnn.climb import sharpened
from bnb_qap.bounders.dnn.cuts import Active, is_on, kernel_digits_of, sides_of_the_others
from bnb_qap.bounders.dnn.relaxation import Relaxation
from bnb_qap.bounders.dnn.space import BY_FACILITY, BY_LOCATION
from bnb_qap.bounders.dnn.start import State
from bnb_qap.bounders.protocol import Bound
from bnb_qap.kernels.dense import load_without
from bnb_qap.kernels.jit import entry
from bnb_qap.kernels.memory import padded
from bnb_qap.kernels.vector import LANES, lane_numbers, store, where
from bnb_qap.system.arrays import Floats

f32 = np.float32
# Sharpening is hoped to add this many times what the first certificate has gained on the parent.
HOPE = 1.0


def can_inherit(relaxation: Relaxation, parent: State) -> bool:
    """Whether a pair has been fixed. With no cuts the child would gain next to nothing."""
    return relaxation.size < parent.node.size and len(parent.cuts.keys) > 0


def inherited_bound(
    relaxation: Relaxation, parent: State, cutoff: float
) -> tuple[Bound, Certifier]:
    """The bound. If it reaches the cutoff, it is the certifier's last."""
    row, column = parent.fixed_in(relaxation.node)
    basis, means = np.delete(parent.basis, column, 0), parent.members.mean(axis=1)
    certifier = Certifier(relaxation.in_terms_of(basis, means))
    plain = certifier.bound(_multipliers(relaxation, parent, row, column))
    hope = HOPE * (plain.value - parent.value)
    return sharpened(certifier.sharpen, plain, cutoff, hope), certifier


def _multipliers(relaxation: Relaxation, parent: State, row: int, column: int) -> Multipliers:
    m, width = relaxation.size, parent.basis.shape[1]
    own = slice(row * width, (row + 1) * width)
    factor = np.delete(parent.factor, own, 1)
    factor[:, -1] += parent.factor[:, own] @ parent.basis[column].astype(f32)
    # What a pair now pays beside the fixed one is its own cost, which it shares among the others.
    beside = np.maximum(-parent.blocks_of(row)[:, column], 0)
    duals = padded(m, m, 2, m, dtype=f32)
    _delete_and_spread(parent.duals, row, column, beside / f32(m - 1), duals)
    sides = parent.sides_from(column)
    _make_up_for_cuts(parent.cuts, row, np.delete(sides, column, 2), sides.mean(axis=2), duals)
    cuts = parent.cuts_without(row)
    return Multipliers(parent.penalty, factor, cuts, duals, padded(m, m, dtype=f32), spreads=False)


@entry
def _delete_and_spread(
    parent: Floats, row: int, column: int, shares: Floats, child: Floats
) -> None:
    """Copy the duals less a row and a column. Add each pair's share to its duals on facilities."""
    size = len(child)
    for i in range(size):
        for j in range(size):
            k, old = i + (i >= row), j + (j >= column)
            for start in range(0, size, LANES):
                inside = lane_numbers() < size - start
                on_locations = load_without(parent[k, old], BY_LOCATION, start, column)
                on_facilities = load_without(parent[k, old], BY_FACILITY, start, row)
                store(where(inside, on_locations, 0), child, i, j, BY_LOCATION, start)
                on_facilities += shares[k, old]
                store(where(inside, on_facilities, 0), child, i, j, BY_FACILITY, start)


@entry
def _make_up_for_cuts(cuts: Active, row: int, sides: Floats, means: Floats, duals: Floats) -> None:
    """Add the duals with which dropping the cuts on a facility lowers no cost between two pairs.

    Such a cut took off the product of two sides' indicators, each less its mean. With these duals,
    the product of the indicators themselves comes back.
    """
    for place in range(len(cuts.keys)):
        if is_on(cuts.keys[place], row):
            region, half = kernel_digits_of(cuts.keys[place])[3], cuts.multipliers[place] / 2
            a, side_a, b, side_b = sides_of_the_others(cuts.keys[place], row)
            mean_a, mean_b = means[side_a, region], means[side_b, region]
            for j in range(len(duals)):
                duals[a, j, BY_FACILITY, b] += (
                    half * mean_b * (sides[side_a, region, j] - mean_a / 2)
                )
                duals[b, j, BY_FACILITY, a] += (
                    half * mean_a * (sides[side_b, region, j] - mean_b / 2)
                )
