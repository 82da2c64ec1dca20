"""One run of a comparison: count a bounder's tree, and estimate the rest if it is cut off."""

import threading
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from bnb_qap.arrays import Mask
from bnb_qap.bounders.protocol import Bounder
from bnb_qap.result import Result, Status
from bnb_qap.search.choice.estimate import Range, sample_the_rest
from bnb_qap.search.running.engine import Engine
from bnb_qap.search.running.monitor import Monitor, Stopped
from bnb_qap.search.running.run import run
from bnb_qap.search.running.scale import explain_precision
from bnb_qap.search.strategy import search, single_job
from bnb_qap.search.tree.ledger import Ledger
from bnb_qap.settings import Settings
from bnb_qap.system.watch import Watch

T = TypeVar("T")

# Sampling takes this share of the run's own time, and at least these seconds.
SAMPLING_SHARE, SHORTEST_SAMPLING = 0.5, 0.5
# It is given up after this many times as long, which happens where one dive takes seconds.
PATIENCE = 4.0


class Count(NamedTuple):
    """A run, and for one that was cut off, the estimated nodes and seconds of its whole tree."""

    result: Result
    nodes: Range | None = None
    seconds: Range | None = None


def count_tree(
    ledger: Ledger,
    bounder: Bounder | None,
    settings: Settings,
    wishes: Mask | None,
    interrupt: threading.Event,
    estimate: bool,
) -> Count:
    """Search from the wished pairs. Ctrl-C sets `interrupt`, which stops every run that has it."""

    def attempt(task: Callable[[Engine], T], time_limit: float | None) -> T | Status:
        try:
            return run(ledger, settings, Monitor(ledger, time_limit, interrupt=interrupt), task)
        except Stopped as stop:
            if stop.status is Status.INTERRUPTED:
                interrupt.set()
            return stop.status

    result = ledger.result(attempt(lambda e: search(e, bounder, wishes, None), settings.time_limit))
    explain_precision(ledger.normalised, result)
    if not estimate or result.status not in (Status.TIME_LIMIT, Status.NODE_LIMIT):
        return Count(result)
    seconds, ledger.watch = max(SAMPLING_SHARE * result.seconds, SHORTEST_SAMPLING), Watch()
    rest = attempt(
        lambda e: sample_the_rest(e, single_job(e, bounder), result.seconds + seconds),
        result.seconds + PATIENCE * seconds,
    )
    if isinstance(rest, Status):
        return Count(result)
    return Count(result, rest[0].plus(result.nodes), rest[1].plus(result.seconds))
