"""The arrays that describe the branches of one dive."""

from typing import NamedTuple

import numpy as np

from bnb_qap.arrays import Floats, Ints, Records
from bnb_qap.kernels.memory import padded
from bnb_qap.subproblem import Subproblem, barred_linear

# Shared by the workers of one process. Any of them may lower the cutoff; a lost update only wastes
# work. `stop` ends every unit at its next node.
SIGNALS = np.dtype([("cutoff", "f8"), ("stop", "i8")])

# An open node of the dive. Its reduced costs count from `value`; `bound` may be an ancestor's.
LEVEL = np.dtype(
    [("value", "f8"), ("bound", "f8"), ("share", "f8"), ("children", "i8"), ("visited", "i8")]
)
CHILD = np.dtype([("row", "i8"), ("column", "i8"), ("bound", "f8"), ("share", "f8")])

# `top` is the deepest level that may have children left.
CURSOR = np.dtype(
    [
        ("top", "i8"),
        ("nodes", "i8"),
        ("node_limit", "f8"),
        ("work_limit", "f8"),
        ("best_cost", "f8"),
        ("root_bound", "f8"),
    ]
)


class Rules(NamedTuple):
    """What stays the same through a search.

    Attributes
    ----------
    real_rows
        The root's rows from this one on are idle facilities.
    absolute, relative, guard
        The terms of `Precision.cutoff`.
    """

    real_rows: int
    absolute: float
    relative: float
    guard: float


class Tree(NamedTuple):
    """One worker's view of the tree: the open levels of its dive, indexed by depth."""

    rules: Rules
    signals: Records
    cursor: Records
    levels: Records
    children: Records
    root_linear: Floats
    scores: Floats
    per_depth: Ints
    best: Ints

    @classmethod
    def make(cls, root: Subproblem, rules: Rules, signals: Records) -> "Tree":
        """Room for any dive below this root."""
        n = root.size
        return cls(
            rules=rules,
            signals=signals,
            cursor=np.zeros(1, CURSOR),
            levels=np.zeros(n + 1, LEVEL),
            children=np.zeros((n, n), CHILD),
            root_linear=np.ascontiguousarray(barred_linear(root)),
            scores=padded(2, n),
            per_depth=np.zeros(n, np.int64),
            best=np.zeros(n, np.int64),
        )
