"""What the iterate says about branching. None of it bears on validity."""

import numpy as np

from bnb_qap.bounders.dnn.solver import Solver
from bnb_qap.bounders.guided import Split
from bnb_qap.system.arrays import Floats, Mask

# A child's gain over its parent is guessed from three signs, each scaled to a mean of 1: the
# multipliers of Y's signs that fixing the pair would collect, the pair's own term in the cone's
# multiplier, and how little Y uses it. Its subtree shrinks by e for each unit of this sum.
SIGNS, STRAIN, RARITY = 1.0, 0.6, 0.8
# What a child weighs for merely having to be bounded.
CHILD_WEIGHT = 0.02
# A marginal this small, beside the mean, is as good as zero.
RARE = 0.05
# A split must have this share of the gap at stake. Neither half is taken to be a tiny part.
WORTH_HALVING, LEAST_SHARE = 0.3, 0.05


def subtree_weights(solver: Solver) -> Floats:
    """For each pair, the guessed size of the subtree in which it is fixed."""
    allowed, size = solver.relaxation.node.allowed, solver.relaxation.size
    rarity = -np.log((np.clip(solver.marginals, 0, 1) * size + RARE) / (size + RARE))
    signs = {SIGNS: solver.pressure, STRAIN: solver.strain, RARITY: rarity}
    gain = sum(weight * sign / max(sign[allowed].mean(), 1e-30) for weight, sign in signs.items())
    return np.exp(-gain) + CHILD_WEIGHT


def best_split(solver: Solver, hopeful: Mask, gap: float) -> Split | None:
    """The facility and the cluster with most at stake, weighted by Y's doubt about its side."""
    clusters = solver.relaxation.members[: solver.relaxation.clusters]
    if not len(clusters):
        return None
    x = np.maximum(solver.marginals, 0) * hopeful + 1e-9
    inside = x @ clusters.T / x.sum(axis=1, keepdims=True)
    gains = solver.stakes * inside * (1 - inside) * (hopeful @ clusters.T) * (hopeful @ ~clusters.T)
    row, cluster = np.unravel_index(gains.argmax(), gains.shape)
    if not gains[row, cluster] > WORTH_HALVING * gap:
        return None
    share = np.clip(inside[row, cluster], LEAST_SHARE, 1 - LEAST_SHARE)
    return Split(int(row), clusters[cluster], float(share))
