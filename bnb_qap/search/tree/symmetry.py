"""Find the symmetries of a problem: relabellings of one side that change no cost."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bnb_qap.arrays import Floats, Ints
from bnb_qap.plain.matrices import barred_linear, is_symmetric
from bnb_qap.plain.seating import Seating
from bnb_qap.search.tree.dive.orbits import Group, Symmetry
from bnb_qap.subproblem import Subproblem

# Limits on the search for automorphisms: candidate pairs tried, and permutations kept.
# They count steps, not seconds, so that a run repeats. Stopping early only leaves symmetry unused.
MOST_STEPS, MOST_MAPS = 20_000, 4096


def find_symmetry(root: Subproblem, automorphisms: bool = True) -> Symmetry:
    """The symmetries of the facilities and of the locations.

    Each respects the linear term, the allowed pairs, the seats and the rules.
    Twins are cheap to find; `automorphisms`
    adds the rest.
    """
    flow, distance, linear = root.flow, root.distance, barred_linear(root)
    # Against a symmetric matrix only the sum of the two directions counts. Real sums would round.
    if all((matrix % 1 == 0).all() for matrix in (flow, distance)):
        if is_symmetric(distance):
            flow = flow + flow.T
        elif is_symmetric(flow):
            distance = distance + distance.T
    traits = linear.T
    if isinstance(root, Seating):
        traits = np.column_stack(
            [traits, root.seats, distance.diagonal(), *(t.diagonal() for t in root.rules.tables)]
        )
        flow = _joined([flow, root.rules.table_of])
        distance = _joined([distance, *root.rules.tables])
    return _group(flow, linear, automorphisms), _group(distance, traits, automorphisms)


def _joined(layers: list[Any]) -> Floats:
    """One matrix with a zero diagonal, whose entries are equal where they are in all layers."""
    kinds = np.zeros(layers[0].shape, np.int64)
    for layer in layers:
        own = np.unique(layer, return_inverse=True)[1].reshape(kinds.shape)
        kinds = np.unique(kinds * (own.max() + 1) + own, return_inverse=True)[1].reshape(own.shape)
    return (kinds + 1.0) * (1 - np.eye(len(kinds)))


def _group(matrix: Floats, linear: Floats, automorphisms: bool) -> Group:
    n = len(matrix)
    colours = _labels(np.hstack([linear, np.sort(matrix), np.sort(matrix.T)]))
    twins = _twins(matrix, colours)
    leaders = np.flatnonzero(twins == np.arange(n))
    if not automorphisms or len(leaders) == colours.max() + 1:
        return Group.trivial(n)._replace(twins=twins)

    # The rest of the group permutes whole classes of twins, keeping the order within each.
    members = [np.flatnonzero(twins == leader) for leader in leaders]
    traits = [(colours[m[0]], len(m), matrix[m[0], m[-1]]) for m in members]
    generators: list[Ints] = []
    for images in _automorphisms(matrix[np.ix_(leaders, leaders)], _labels(np.array(traits))):
        lifted = np.empty(n, np.int16)
        lifted[np.concatenate(members)] = np.concatenate([members[k] for k in images])
        generators.append(lifted)
    return Group(twins, _products(generators, n))


def _labels(rows: Floats) -> Ints:
    """The same small number for equal rows."""
    seen: dict[bytes, int] = {}
    return np.array([seen.setdefault(row.tobytes(), len(seen)) for row in rows + 0.0])


def _twins(matrix: Floats, colours: Ints) -> Ints:
    twins = np.arange(len(matrix))
    for i, k in np.argwhere(np.triu(colours[:, None] == colours, 1)).tolist():
        if twins[i] == i and twins[k] == k and matrix[i, k] == matrix[k, i]:
            same = (matrix[i] == matrix[k]) & (matrix[:, i] == matrix[:, k])
            same[[i, k]] = True
            if same.all():
                twins[k] = i
    return twins


def _automorphisms(matrix: Floats, colours: Ints) -> Iterator[Ints]:
    """Generators of the matrix's group: for each point, maps that fix all the points before it."""
    n, matcher = len(matrix), _Matcher(matrix)
    for point in range(n):
        if colours.max() == n - 1:
            return
        reached = {point}
        for image in np.flatnonzero(colours == colours[point]).tolist():
            if matcher.steps > MOST_STEPS:
                return
            if image not in reached and (found := matcher.match(colours, point, image)) is not None:
                yield found
                while not reached >= (images := set(found[list(reached)].tolist())):
                    reached |= images
        colours = _labels(_seen_from(matrix, colours, point))


def _seen_from(matrix: Floats, colours: Ints, point: int) -> Floats:
    """What tells points apart once `point` is singled out."""
    return np.column_stack(
        [colours, np.arange(len(matrix)) == point, matrix[point], matrix.T[point]]
    )


class _Matcher:
    """NetworkX's VF2 search on a weighted graph, with a count of its steps."""

    def __init__(self, matrix: Floats) -> None:
        import networkx as nx

        self._matrix, self.steps = matrix, 0
        # The rarest weights that connect the points guide the search. All weights are checked.
        _, kinds, counts = np.unique(matrix, return_inverse=True, return_counts=True)
        rarity = np.argsort(np.argsort(counts, kind="stable"))[kinds].reshape(matrix.shape)
        rarity = np.minimum(rarity, rarity.T) + 1
        tree = nx.minimum_spanning_tree(nx.from_numpy_array(rarity))
        limit = max((weight for *_, weight in tree.edges(data="weight")), default=0)
        self._graph = nx.from_numpy_array(rarity <= limit)

    def match(self, colours: Ints, point: int, image: int) -> Ints | None:
        """An automorphism that keeps the colours and takes `point` to `image`, if one is found."""
        from networkx.algorithms.isomorphism import GraphMatcher

        matrix, n = self._matrix, len(self._matrix)
        both = _labels(np.vstack([_seen_from(matrix, colours, k) for k in (point, image)]))
        self.steps += n
        if sorted(both[:n]) != sorted(both[n:]):
            return None

        def fits(matcher: Any, source: int, target: int) -> bool:
            self.steps += 1
            if self.steps > MOST_STEPS or both[source] != both[n + target]:
                return False
            sources, targets = list(matcher.core_1), list(matcher.core_1.values())
            return bool(
                (matrix[source, sources] == matrix[target, targets]).all()
                and (matrix[sources, source] == matrix[targets, target]).all()
            )

        # The weights imply the edges, so the far slower test of the edges is replaced.
        matcher = type("Weighted", (GraphMatcher,), {"syntactic_feasibility": fits})
        mapping = next(matcher(self._graph, self._graph).isomorphisms_iter(), None)
        return None if mapping is None else np.array([mapping[k] for k in range(n)])


def _products(generators: list[Ints], size: int) -> Ints:
    """The generators and their products, shortest first, without the identity."""
    found = [np.arange(size, dtype=np.int16)]
    seen = {found[0].tobytes()}
    for known in found:
        if len(found) > MOST_MAPS:
            break
        for product in (generator[known] for generator in generators):
            if product.tobytes() not in seen:
                seen.add(product.tobytes())
                found.append(product.astype(np.int16, copy=False))
    return np.array(found[1:], np.int16).reshape(-1, size)
