"""Knuth's estimate of a tree's size, from random dives. They settle none of its nodes."""

from collections.abc import Iterable

import numpy as np

from bnb_qap.search.tree.node import Node, Report, Unit
from bnb_qap.system.arrays import Floats

# The work of a tree of which a sample saw nothing before its budget was spent.
ENDLESS = 1e30


def sample_below(
    nodes: Iterable[Node],
    dives: float,
    cutoff: float,
    root_bound: float,
    random: np.random.Generator,
) -> Unit:
    """A unit of about this many dives. It picks nodes by their shares, as a dive picks children."""
    nodes = list(nodes)
    shares = np.array([node.share for node in nodes])
    dives /= max(shares.sum(), 1e-300)
    picked = tuple(_picked(nodes, np.minimum(dives * shares, 1), random))
    return Unit(picked, cutoff, root_bound, samples=dives, seed=int(random.integers(2**32)))


def sampled(
    children: list[Node], share: float, dives: float, random: np.random.Generator
) -> list[Node]:
    """Those that a sample visits, once it is at their parent, which has this share."""
    chances = np.minimum([dives * child.share for child in children], 1) / min(dives * share, 1)
    return _picked(children, chances, random)


def _picked(nodes: list[Node], chances: Floats, random: np.random.Generator) -> list[Node]:
    reached = np.cumsum(chances) + random.random()
    return [nodes[k] for k in np.flatnonzero(np.diff(np.floor(reached), prepend=0))]


def whole_work(report: Report) -> float:
    """The estimate of a sample from the root, scaled up by the share that it did not get to."""
    seen = 1 - sum(node.share for node in report.open_nodes)
    return min(report.estimate[1] / seen, ENDLESS) if seen > 1e-3 else ENDLESS
