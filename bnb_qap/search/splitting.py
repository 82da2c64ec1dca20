"""Flow splitting: the optima of parts that share no flow and no rule add up to a bound.

Each part is solved as if it had all locations to itself. Where there is room to spare, the parts
seldom get in each other's way, and the sum is the optimum (Fischetti, Monaci and Salvagnin, 2012).
"""

import logging
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

import numpy as np

from bnb_qap.arrays import Ints
from bnb_qap.objects.tables import Table
from bnb_qap.plain.matrices import barred_linear
from bnb_qap.plain.normalise import normalise
from bnb_qap.plain.seating import NO_RULE, Seating
from bnb_qap.problem import Problem
from bnb_qap.result import Status
from bnb_qap.rules import Rule
from bnb_qap.search.running.engine import Engine
from bnb_qap.search.running.pool import Pool
from bnb_qap.search.tree.ledger import Ledger

log = logging.getLogger("bnb_qap")

# A part with more facilities than this may itself be out of reach.
LARGEST_PART = 20


def parts_of(root: Seating) -> list[Ints]:
    """The groups of rows that flows and rules connect, smallest first."""
    from scipy.sparse.csgraph import connected_components

    linked = (root.flow != 0) | (root.rules.table_of != NO_RULE)
    count, labels = connected_components(linked, directed=False)
    return sorted((np.flatnonzero(labels == label) for label in range(count)), key=len)


def split_flow(engine: Engine, root: Seating, search: Callable[[Engine], Status]) -> None:
    """If the flow falls into parts, solve each with `search`, and note the sum as a bound."""
    ledger, settings = engine.ledger, replace(engine.settings, gap=0.0)
    parts = engine.tasks.call(parts_of, root)
    if len(parts) < 2 or len(parts[-2]) < 2 or len(parts[-1]) > LARGEST_PART:
        return
    bound = root.constant
    for rows in parts:
        normalised = normalise(_alone(root, rows), may_seat=True)
        own = Ledger(normalised, settings, ledger.stopwatch, "auto")
        with closing(Engine(own, settings, engine.monitor, Pool(own.watch))) as e:
            status = search(e)
        ledger.counts.trials += own.counts.nodes + own.counts.trials
        if status is Status.INFEASIBLE:
            return
        is_exact = normalised.precision.step and own.proves_optimum()
        bound += own.incumbent.cost if is_exact else own.trusted_bound()
    log.info("the flow falls into %d parts, whose optima add up to %.12g", len(parts), bound)
    ledger.note_floor(bound)


def _alone(root: Seating, rows: Ints) -> Problem:
    """A part as a problem of its own."""
    book = root.rules.among(rows)
    pairs = book.pairs().tolist()
    return Problem(
        Table(root.flow[np.ix_(rows, rows)]),
        Table(root.distance),
        Table(barred_linear(root)[rows]),
        capacity=root.seats,
        rules=[Rule(i, k, book.tables[book.table_of[i, k]]) for i, k in pairs],
    )
