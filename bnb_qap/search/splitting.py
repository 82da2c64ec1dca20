"""Flow splitting: the optima of parts that share no flow and no rule add up to a bound.

Each part is solved as if it had all locations to itself. Where there is room to spare, the parts
seldom get in each other's way, and the sum is the optimum (Fischetti, Monaci and Salvagnin, 2012).
"""

import logging
import math
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np

from bnb_qap.arrays import Ints
from bnb_qap.objects.tables import Table
from bnb_qap.plain.matrices import barred_linear
from bnb_qap.plain.normalise import normalise
from bnb_qap.plain.precision import FINE_PRUNED_SHARE
from bnb_qap.plain.seating import NO_RULE, Seating
from bnb_qap.problem import Problem
from bnb_qap.result import Status
from bnb_qap.rules import Rule
from bnb_qap.search.running.engine import Engine
from bnb_qap.search.running.monitor import OutOfTime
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


def split_flow(
    engine: Engine, root: Seating, seconds: float, search: Callable[[Engine], Status]
) -> None:
    """If the flow falls into parts, bound each with `search`, and note the sum as a bound.

    The parts share these `seconds`. One that is not solved in its share adds its bound so far.
    """
    ledger = engine.ledger
    parts = engine.tasks.call(parts_of, root)
    if len(parts) < 2 or len(parts[-2]) < 2 or len(parts[-1]) > LARGEST_PART:
        return
    bound, end = root.constant, ledger.stopwatch.seconds + seconds
    for done, rows in enumerate(parts):
        now = ledger.stopwatch.seconds
        limit = now + max(end - now, 0.0) / (len(parts) - done)
        bound += _part_bound(engine, _alone(root, rows), limit, search)
        if bound == math.inf:
            return
    log.info("the flow falls into %d parts, whose bounds add up to %.12g", len(parts), bound)
    ledger.note_floor(bound)


def _part_bound(
    engine: Engine, part: Problem, limit: float, search: Callable[[Engine], Status]
) -> float:
    """Search until the stopwatch shows `limit`."""
    settings = replace(engine.settings, time_limit=None if limit == math.inf else limit)
    normalised = normalise(part, may_seat=True)
    # What the parts leave of their tolerances adds up, and must fit in that of the whole.
    precision = normalised.precision._replace(pruned_share=FINE_PRUNED_SHARE)
    own = Ledger(replace(normalised, precision=precision), settings, engine.ledger.stopwatch, None)
    monitor = engine.monitor.until(limit)
    with suppress(OutOfTime), closing(Engine(own, settings, monitor, Pool(own.watch))) as inner:
        if search(inner) is Status.INFEASIBLE:
            return math.inf
    engine.ledger.counts.trials += own.counts.nodes + own.counts.trials
    return own.trusted_bound()


def _alone(root: Seating, rows: Ints) -> Problem:
    """A part as a problem of its own."""
    book = root.rules.among(rows)
    pairs = book.pairs().tolist()
    return Problem(
        Table(root.flow[np.ix_(rows, rows)]),
        Table(root.distance),
        Table(barred_linear(root)[rows]),
        capacity=root.seats,
        rules=[Rule(i, k, book.matrices(book.table_of[i, k])) for i, k in pairs],
    )
