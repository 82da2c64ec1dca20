"""The arrays of the native solver.

X is held transposed: a row belongs to an index of the split matrix B, and a lane to one of A. A
constraint on a row of the symmetric Y is held in a lane too, so that its sums run down the rows.
"""

from typing import NamedTuple

import numpy as np

from bnb_qap.bounders.compiled import FinishSpace
from bnb_qap.bounders.glb.bounder import Products
from bnb_qap.bounders.sdrms.node import Side
from bnb_qap.bounders.sdrms.splitting import Splitting
from bnb_qap.kernels.memory import padded, private
from bnb_qap.kernels.symmetric import SignSpace
from bnb_qap.presolve.matrices import is_symmetric, off_diagonal, symmetric_part
from bnb_qap.subproblem import Subproblem
from bnb_qap.system import watch
from bnb_qap.system.arrays import Floats, Ints, Mask, Records

# The planes of a point: the X at which tangents are taken; then the cones ``X >= 0``, the limit of
# each norm in one row, ``Yk >= X Bk X'`` for both parts, and each row constraint.
TANGENT, SIGNS, LIMITS, PARTS, ROWS = 0, 1, 2, 3, 5
# The vectors that X multiplies. For both parts: the nearest sum-matrix off the diagonal, the
# diagonal, and the row norms of what is left. Then each row constraint's limit.
SUMS, DIAGONALS, CORES, BOUNDS = 0, 2, 4, 6
# The weights in the fit, beside 1 for a semidefinite cone: of all boxes together, and of all
# norms together. They affect only the speed.
BOX_WEIGHT, NORM_WEIGHT = 0.3, 1.2
# Nodes below the depths whose points fit in this many bytes start from the deepest of those.
POINTS_BYTES = 64e6

# What Python asks of the kernel at the root: a penalty and a number of steps. `estimate` is the
# answer: the objective at the last point, which the bound is heading for.
PLAN = np.dtype([("penalty", "f8"), ("steps", "i8"), ("estimate", "f8")])
# The units of a point: the penalty, the weight of ``X >= 0`` in the fit, and B's typical entry.
SCALE = np.dtype([("penalty", "f8"), ("x_weight", "f8"), ("whole", "f8")])


class Data(NamedTuple):
    """A model on the root, with A and B in their units.

    Attributes
    ----------
    turned
        Whether B is the flow.
    parts, curved
        B1 and B2, and whether each has a semidefinite cone.
    lost, largest, trivial_bound
        The most by which an entry of ``B1 - B2`` differs from B's; more than any of their row
        norms; and a trivial bound on the quadratic term, in the problem's units.
    rows, boxes
        For each row constraint: the coefficients of Y1 and Y2, and its weight. The first `boxes`
        keep entries above the least of their row. An upper limit has negated coefficients.
    linear
        The root's linear term, with a harmless number on each forbidden pair.
    grams, fit_cores
        At each size, the fit's normal matrix in terms of the vectors; the inverse of the cores'.
    """

    turned: bool
    unit: float
    a: Floats
    parts: Floats
    curved: Mask
    lost: float
    largest: float
    trivial_bound: float
    rows: Floats
    boxes: int
    linear: Floats
    has_skew: bool
    grams: Floats
    fit_cores: Floats

    @classmethod
    def make(cls, root: Subproblem, side: Side, splitting: Splitting, free: Ints) -> "Data":
        """For the nodes whose indices of B are among `free`, to which the splitting applies."""
        a, b = (root.distance, root.flow) if side.split_flow else (root.flow, root.distance)
        model, n = side.model, root.size
        parts, own = np.zeros((2, n, n)), np.ix_(free, free)
        parts[0][own], parts[1][own] = map(symmetric_part, (splitting.b1, splitting.b2))
        left_out = (symmetric_part(b) / side.b_unit - parts[0] + parts[1])[own]
        curved = np.array([len(splitting.f1), len(splitting.f2)]) > 0
        boxes = np.vstack([model.boxes, -model.boxes])
        weights = [BOX_WEIGHT / len(model.boxes)] * len(boxes)
        weights += [NORM_WEIGHT / len(model.norms)] * len(model.norms)
        rows = np.column_stack([np.vstack([boxes, model.norms]), weights])
        present, cheapest = np.outer(curved, curved), np.where(root.allowed, root.linear, np.inf)
        cores = (rows[:, :2].T * rows[:, 2]) @ rows[:, :2]
        return cls(
            turned=side.split_flow,
            unit=side.a_unit * side.b_unit,
            a=np.ascontiguousarray(symmetric_part(a) / side.a_unit),
            parts=parts,
            curved=curved,
            lost=float(np.abs(off_diagonal(left_out)).max()),
            largest=1 + float(np.linalg.norm(parts, axis=2).max(axis=1).sum()),
            trivial_bound=-float(np.abs(a).sum() * np.abs(b).max()),
            rows=rows,
            boxes=len(boxes),
            linear=np.where(root.allowed, root.linear, cheapest.min(axis=1, keepdims=True)).copy(),
            has_skew=not is_symmetric(a) and not is_symmetric(b),
            grams=_grams(rows, len(boxes), curved, n),
            fit_cores=np.linalg.inv(cores * present + np.eye(2)) * present,
        )


def _grams(rows: Floats, boxes: int, curved: Mask, largest: int) -> Floats:
    """What the cones' images owe to X, as a quadratic form in X times the vectors.

    Off the diagonal a row constraint's image is ``(X own) e' + e (X other)'`` plus a core.
    """
    picks, root = np.eye(BOUNDS + len(rows)), np.sqrt(rows[:, 2:])
    sums, diagonals, bounds = picks[SUMS:DIAGONALS], picks[DIAGONALS:CORES], root * picks[BOUNDS:]
    other = root * rows[:, :2] @ sums
    own = other - bounds * (np.arange(len(rows)) < boxes)[:, None]
    ends = np.vstack([(root * rows[:, :2] @ diagonals)[boxes:], bounds[boxes:]])
    centred, n = (diagonals - 2 * sums)[curved], np.arange(1, largest + 1)[:, None, None]
    grams = (n - 1) * (own.T @ own + other.T @ other) - own.T @ other - other.T @ own
    return grams + ends.T @ ends + (1 - 2 / n) * (centred.T @ centred)


class NodeData(NamedTuple):
    """The model on the node in hand.

    Attributes
    ----------
    linear, cap, skew
        The linear costs; an upper limit on X that is 0 where forbidden; and, in the problem's own
        layout and units, the Gilmore-Lawler costs of the skew parts.
    centred
        B1 and B2, with rows and columns that sum to zero.
    vectors, columns
        The vectors in rows, and in columns.
    damping
        The metric in which the fit holds X near its last value.
    fit_x
        The inverse of the normal matrix, on the vectors that sum to zero.
    """

    a: Floats
    linear: Floats
    cap: Floats
    skew: Floats
    centred: Floats
    vectors: Floats
    columns: Floats
    damping: Floats
    fit_x: Floats


class Space(NamedTuple):
    """One worker's arrays.

    Attributes
    ----------
    points, scales
        ADMM's variable at each depth, and its units.
    z
        The projection of the point in hand onto the cones. Less that point, it is the multipliers.
    slopes, squares
        For both parts: ``X Bk`` and ``X Bk X'``, centred.
    x, y, images
        The fitted X, Y1 and Y2, and X times each vector.
    on_x, on_y, on_vectors
        What the cones and the objective ask of those.
    places
        Where an ancestor held the node's indices of A and of B, and then 0, 1, 2 and so on.
    stop
        The flag of the thread's `Watch`. Once it is set, the point in hand is certified as it is.
    """

    data: Data
    terms: NodeData
    plan: Records
    points: Floats
    scales: Records
    z: Floats
    slopes: Floats
    squares: Floats
    x: Floats
    y: Floats
    images: Floats
    on_x: Floats
    on_y: Floats
    on_vectors: Floats
    scratch: Floats
    lines: Floats
    places: Ints
    sign: SignSpace
    skews: Products
    finish: FinishSpace
    stop: Ints

    @classmethod
    def make(cls, root: Subproblem, data: Data, depths: int) -> "Space":
        """Room for the points of that many depths, or as many as fit."""
        n, vectors = root.size, BOUNDS + len(data.rows)
        z = padded(ROWS + len(data.rows), max(n, len(data.rows)), n)
        depths = min(depths, max(int(POINTS_BYTES / z.nbytes), 2))
        pairs, squares = padded(5, 2, n, n), padded(8, n, n)
        skews = [m - symmetric_part(m) for m in (root.flow, root.distance)]
        return cls(
            data=data,
            terms=NodeData(
                a=squares[0],
                linear=squares[1],
                cap=squares[2],
                skew=squares[3],
                centred=pairs[0],
                vectors=padded(vectors, n),
                columns=padded(n, vectors),
                damping=squares[6],
                fit_x=squares[4],
            ),
            plan=private(1, PLAN),
            points=padded(depths, *z.shape),
            scales=private(depths, SCALE),
            z=z,
            slopes=pairs[1],
            squares=pairs[2],
            x=squares[7],
            y=pairs[3],
            images=padded(vectors, n),
            on_x=squares[5],
            on_y=pairs[4],
            on_vectors=padded(vectors, n),
            scratch=padded(3, n, n),
            lines=padded(3, n),
            places=np.tile(np.arange(n + vectors), (3, 1)),
            sign=SignSpace.make(n),
            skews=Products.make(*(skews if data.has_skew else np.zeros((2, 1, 1)))),
            finish=FinishSpace.make(n),
            stop=watch.current().flag,
        )
