"""Find the symmetries of a problem: relabellings of one side that change no cost."""

from typing import Any

import numpy as np

from bnb_qap.model.answers import Marks
from bnb_qap.presolve.capacitated import Capacitated
from bnb_qap.presolve.matrices import barred_linear, is_symmetric
from bnb_qap.search.tree.automorphisms import generators
from bnb_qap.search.tree.dive.orbits import Group, Symmetry
from bnb_qap.subproblem import Subproblem
from bnb_qap.system import watch
from bnb_qap.system.arrays import Floats, Ints

# The permutations that are kept. Any others only leave symmetry unused.
MOST_MAPS = 4096


def find_symmetry(root: Subproblem, automorphisms: bool = True) -> Symmetry:
    """The symmetries of the facilities and of the locations.

    Each respects the linear term, the allowed pairs and the parts. Twins are cheap to find;
    `automorphisms` adds the rest.
    """
    distance, traits = root.distance, barred_linear(root).T
    if not is_symmetric(distance) and _adds_exactly(root) and is_symmetric(root.flow):
        distance = distance + distance.T
    if isinstance(root, Capacitated):
        traits = np.column_stack([traits, root.seats])
        distance, traits = _marked(distance, traits, [part.marks()[1] for part in root.parts])
    return facility_group(root, automorphisms), _group(distance, traits, automorphisms)


def facility_group(root: Subproblem, automorphisms: bool) -> Group:
    """The symmetries of the facilities."""
    flow, traits = root.flow, barred_linear(root)
    if not is_symmetric(flow) and _adds_exactly(root) and is_symmetric(root.distance):
        flow = flow + flow.T
    if isinstance(root, Capacitated):
        flow, traits = _marked(flow, traits, [part.marks()[0] for part in root.parts])
    return _group(flow, traits, automorphisms)


def _adds_exactly(root: Subproblem) -> bool:
    """Against a symmetric matrix only the sum of two directions counts. Real sums would round."""
    return all((matrix % 1 == 0).all() for matrix in (root.flow, root.distance))


def _marked(matrix: Floats, traits: Floats, marks: list[Marks]) -> tuple[Floats, Floats]:
    """A matrix and the traits of its indices, told apart by what the parts have marked."""
    singles = (single for each in marks for single in each.singles)
    traits, matrix = np.column_stack([traits, matrix.diagonal(), *singles]), _joined([matrix])
    # Marks can only break symmetry, and there may be thousands to look through.
    if _colours(matrix, traits).max() + 1 < len(matrix):
        matrix = _joined([matrix, *(layer for each in marks for layer in each.pairs)])
    return matrix, traits


def _joined(layers: list[Any]) -> Floats:
    """One matrix with a zero diagonal, whose entries are equal where they are in all layers."""
    kinds = np.zeros(layers[0].shape, np.int64)
    for layer in layers:
        watch.check()
        own = np.unique(layer, return_inverse=True)[1].reshape(kinds.shape)
        kinds = np.unique(kinds * (own.max() + 1) + own, return_inverse=True)[1].reshape(own.shape)
    return (kinds + 1.0) * (1 - np.eye(len(kinds)))


def _group(matrix: Floats, linear: Floats, automorphisms: bool) -> Group:
    n = len(matrix)
    colours = _colours(matrix, linear)
    if colours[-1] == n - 1:  # No two indices are alike.
        return Group.trivial(n)
    twins = _twins(matrix, colours)
    leaders = np.flatnonzero(twins == np.arange(n))
    if not automorphisms or len(leaders) == colours.max() + 1:
        return Group.trivial(n)._replace(twins=twins)

    # The rest of the group permutes whole classes of twins, keeping the order within each.
    members = [np.flatnonzero(twins == leader) for leader in leaders]
    traits = [(colours[m[0]], len(m), matrix[m[0], m[-1]]) for m in members]
    lifts: list[Ints] = []
    for images in generators(matrix[np.ix_(leaders, leaders)], _labels(np.array(traits))):
        lifted = np.empty(n, np.int16)
        lifted[np.concatenate(members)] = np.concatenate([members[k] for k in images])
        lifts.append(lifted)
    return Group(twins, _products(lifts, n))


def _colours(matrix: Floats, linear: Floats) -> Ints:
    """The same number for indices that a symmetry might exchange."""
    return _labels(np.hstack([linear, np.sort(matrix), np.sort(matrix.T)]))


def _labels(rows: Floats) -> Ints:
    """The same small number for equal rows."""
    seen: dict[bytes, int] = {}
    return np.array([seen.setdefault(row.tobytes(), len(seen)) for row in rows + 0.0])


def _twins(matrix: Floats, colours: Ints) -> Ints:
    twins = np.arange(len(matrix))
    alike = np.triu((colours[:, None] == colours) & (matrix == matrix.T), 1)
    for i in np.flatnonzero(alike.any(axis=1)):
        if twins[i] == i:
            others = np.flatnonzero(alike[i] & (twins == np.arange(len(twins))))
            same = (matrix[others] == matrix[i]) & (matrix.T[others] == matrix[:, i])
            same[:, i] = same[np.arange(len(others)), others] = True
            twins[others[same.all(axis=1)]] = i
    return twins


def _products(maps: list[Ints], size: int) -> Ints:
    """The maps and their products, shortest first, without the identity."""
    found = [np.arange(size, dtype=np.int16)]
    seen, factors = {found[0].tobytes()}, np.array(maps, np.int16).reshape(-1, size)
    for known in found:
        if len(found) > MOST_MAPS:
            break
        for product in factors.take(known, axis=1):
            if (key := product.tobytes()) not in seen:
                seen.add(key)
                found.append(product.copy())
    return np.array(found[1:], np.int16).reshape(-1, size)
