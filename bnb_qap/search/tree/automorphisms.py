"""The automorphisms of a coloured matrix, by singling out points and refining the colours.

Colours are hashes of what a point sees, so those of two branches compare directly (McKay and
Piperno, 2014, survey the method). A collision can only hide a map: each one is checked in full.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bnb_qap.system import watch
from bnb_qap.system.arrays import Floats, Ints

Hashes = NDArray[np.uint64]

# Rounds of refinement, not seconds, so that a run repeats. Stopping only leaves symmetry unused.
MOST_ROUNDS = 3000


def generators(matrix: Floats, colours: Ints) -> Iterator[Ints]:
    """Generators of the group: for each point, maps that fix all the points before it."""
    matcher = _Matcher(matrix, colours)
    hashes = matcher.refined(colours.astype(np.uint64))
    while (point := _first_ambiguous(hashes)) is not None and not matcher.is_spent:
        reached, singled = {point}, matcher.singled_out(hashes, point)
        for image in np.flatnonzero(hashes == hashes[point]).tolist():
            if image in reached or matcher.is_spent:
                continue
            if (found := matcher.match(singled, matcher.singled_out(hashes, image))) is not None:
                yield found
                while not reached >= (images := set(found[list(reached)].tolist())):
                    reached |= images
        hashes = singled


class _Matcher:
    """The search for one map, with a count of its rounds."""

    def __init__(self, matrix: Floats, colours: Ints) -> None:
        self._matrix, self._colours, self._rounds = matrix, colours, 0
        kinds = np.unique(matrix, return_inverse=True)[1].reshape(matrix.shape).astype(np.uint64)
        self._weights = _mixed(_mixed(kinds) + kinds.T)

    @property
    def is_spent(self) -> bool:
        """Whether the search has had its share."""
        return self._rounds > MOST_ROUNDS

    def refined(self, hashes: Hashes) -> Hashes:
        """Tell points apart by their entries towards each colour, until no class splits."""
        before, classes = 0, len(np.unique(hashes))
        while before < classes < len(hashes):
            watch.check()
            self._rounds += 1
            hashes = _mixed(hashes + self._weights @ _mixed(hashes))
            before, classes = classes, len(np.unique(hashes))
        return hashes

    def singled_out(self, hashes: Hashes, point: int) -> Hashes:
        """The refined colours once `point` has one of its own."""
        self._rounds += 1
        return self.refined(hashes + (np.arange(len(hashes)) == point))

    def match(self, sources: Hashes, targets: Hashes) -> Ints | None:
        """An automorphism that takes the one colouring to the other, if one is found."""
        if not np.array_equal(np.sort(sources), np.sort(targets)):
            return None
        if (point := _first_ambiguous(sources)) is None:
            images = np.argsort(targets)[np.argsort(np.argsort(sources))]
            return images if self._keeps_everything(images) else None
        singled = self.singled_out(sources, point)
        for image in np.flatnonzero(targets == sources[point]).tolist():
            if self.is_spent:
                break
            if (found := self.match(singled, self.singled_out(targets, image))) is not None:
                return found
        return None

    def _keeps_everything(self, images: Ints) -> bool:
        same_entries = np.array_equal(self._matrix[np.ix_(images, images)], self._matrix)
        return same_entries and np.array_equal(self._colours[images], self._colours)


def _first_ambiguous(hashes: Hashes) -> int | None:
    """The first point that shares its colour."""
    _, firsts, counts = np.unique(hashes, return_index=True, return_counts=True)
    return int(firsts[counts > 1].min()) if len(firsts) < len(hashes) else None


def _mixed(values: Hashes) -> Hashes:
    """Scatter the bits, with the constants of SplitMix64 (Steele, Lea and Flood, 2014)."""
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        values = (values + np.uint64(1)) * np.uint64(factor)
        values ^= values >> np.uint64(31)
    return values
