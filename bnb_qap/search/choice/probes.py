"""Units that are no part of the tree: they sample it, and settle none of its nodes."""

from concurrent.futures import Future

from bnb_qap.search.running.engine import Engine
from bnb_qap.search.tree.job import Job
from bnb_qap.search.tree.node import Report, Unit


def run_probes(engine: Engine, probes: list[tuple[Job, Unit]]) -> list[Report]:
    """Run units side by side, and take their solutions and root bounds into the ledger."""

    def book(future: Future[Report]) -> None:
        engine.ledger.book_aside(future.result())

    futures = []
    for job, unit in probes:
        threads = engine.threads(job)
        engine.tasks.wait(threads.slots - 1)
        futures.append(engine.tasks.track(threads.submit(unit), book))
    engine.tasks.wait()
    return [future.result() for future in futures]
