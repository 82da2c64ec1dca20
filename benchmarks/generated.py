"""Seeded problems of the kinds that people bring, named like ``floor26-0`` and ``sites26-1``."""

import re

import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

import bnb_qap as qap


def floor(size: int, seed: int) -> qap.Problem:
    """Rooms of a grid, grown at random into one ragged piece. Odd seeds walk around its gaps."""
    rng, rooms = np.random.default_rng([seed, size]), [(0, 0)]
    while len(rooms) < size:
        step = [(0, 1), (1, 0), (0, -1), (-1, 0)][rng.integers(4)]
        if (room := tuple(np.add(rooms[rng.integers(len(rooms))], step))) not in rooms:
            rooms.append(room)
    distance = cdist(rooms, rooms, "cityblock")
    distance = shortest_path(distance == 1) if seed % 2 else distance
    return qap.Problem(_flows(rng, size, rng.integers(1, 11, (size, size))), distance.astype(int))


def sites(size: int, seed: int) -> qap.Problem:
    """Points in a few clusters, at Euclidean distances. Odd seeds have flows over three decades."""
    rng = np.random.default_rng([seed, size])
    centres = rng.uniform(0, 1000, (rng.integers(3, 7), 2))
    points = centres[rng.integers(len(centres), size=size)] + rng.normal(0, 50, (size, 2))
    sizes = 1000 ** rng.random((size, size)) if seed % 2 else rng.integers(1, 11, (size, size))
    return qap.Problem(_flows(rng, size, sizes), cdist(points, points).round().astype(int))


def _flows(rng: np.random.Generator, size: int, sizes: np.ndarray) -> np.ndarray:
    upper = np.triu(sizes * (rng.random((size, size)) < 0.5), 1).astype(int)
    return upper + upper.T


def load(name: str) -> qap.Problem:
    """A generated problem, or else one of QAPLIB."""
    if not (parts := re.fullmatch(r"(floor|sites)(\d+)-(\d+)", name)):
        return qap.load(name)
    return {"floor": floor, "sites": sites}[parts[1]](int(parts[2]), int(parts[3]))
