"""Units that are no part of the tree: they sample it, and settle none of its nodes."""

from collections.abc import Callable
from concurrent.futures import Future

import numpy as np

from bnb_qap.search.running.engine import Engine
from bnb_qap.search.tree.job import Job
from bnb_qap.search.tree.ledger import Ledger
from bnb_qap.search.tree.node import Report, Unit


def start_probe(
    engine: Engine, job: Job, unit: Unit, then: Callable[[Report], None] | None = None
) -> Future[Report]:
    """Start a unit, whose solution and root bound will go into the ledger."""

    def book(future: Future[Report]) -> None:
        engine.ledger.book_aside(future.result())
        if then:
            then(future.result())

    return engine.tasks.track(engine.threads(job).submit(unit), book)


def run_probes(
    engine: Engine, probes: list[tuple[Job, Unit]], meanwhile: Job | None = None
) -> list[Report]:
    """Run units side by side, and wait for them. The tree of `meanwhile` takes idle threads."""
    futures = []
    for job, unit in probes:
        engine.tasks.wait(engine.threads(job).slots - 1)
        futures.append(start_probe(engine, job, unit))
    if meanwhile:
        engine.explore(meanwhile, pause=lambda: all(future.done() for future in futures))
    engine.tasks.wait()
    return [future.result() for future in futures]


def sample_of_the_rest(ledger: Ledger, samples: float, random: np.random.Generator) -> Unit:
    """Pick open nodes by their share of the tree, as a sampled dive picks children."""
    nodes = list(ledger.open_nodes())
    shares = np.array([node.share for node in nodes])
    samples /= max(shares.sum(), 1e-300)
    reached = np.cumsum(np.minimum(samples * shares, 1)) + random.random()
    picked = tuple(nodes[k] for k in np.flatnonzero(np.diff(np.floor(reached), prepend=0)))
    seed = int(random.integers(2**32))
    return Unit(picked, ledger.incumbent.cutoff, ledger.root_bound, samples=samples, seed=seed)
