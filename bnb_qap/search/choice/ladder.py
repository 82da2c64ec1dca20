"""When a stronger bound takes over the tree: the narrow cone from a fast bound, or the full one.

A rival's root is bounded beside the running tree, once that is cheap against the work still to
come. The gap that it leaves predicts its tree. If that is smaller, the search starts again there.
"""

import logging
import math
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial

from bnb_qap.bounders import named
from bnb_qap.bounders.dnn.prices import root_work
from bnb_qap.bounders.guided import StrongBounder
from bnb_qap.plain.seating import square_size
from bnb_qap.search.choice.probes import start_probe
from bnb_qap.search.running.compiling import PARTS, compile_parts, missing
from bnb_qap.search.running.engine import Engine
from bnb_qap.search.tree.job import Job, make_job
from bnb_qap.search.tree.node import Report, Unit, root_node

log = logging.getLogger("bnb_qap")

# A root is bounded once the work to come is this many times its price, which caps what is wasted.
WORTH = 10.0
# A dearer root than this waits until the tree has had as much work, so that it holds nothing up.
AT_ONCE = 3e10
# Before regions are looked for, the price is that of a cone this narrow, plus the work of loading.
GUESSED_WIDTH, LOADING = 6, 6e8


@dataclass(eq=False)
class Rival:
    """A job that may take over, and the report on its root."""

    job: Job
    bounder: StrongBounder
    root: Future[Report] | None = None
    report: Report | None = None


class Ladder:
    """The job that runs the tree, and the stronger ones that may follow it.

    Parameters
    ----------
    work
        The estimated work of the job's whole tree, if it has been probed.
    may_climb
        Whether DNN may take over from a job that has been probed.
    """

    def __init__(
        self, engine: Engine, job: Job, work: float | None = None, may_climb: bool = True
    ) -> None:
        self.job, self._engine, self._ledger = job, engine, engine.ledger
        self._longest = (engine.settings.time_limit or math.inf) * 1e9
        self._work, self._began = work or 0.0, 0.0
        self._rivals: list[Rival] = []
        self.is_probed = work is not None
        self._unprepared = self.is_probed and may_climb
        self._compiling = sum(PARTS[name].seconds for name in missing(["dnn"] * self._unprepared))
        if isinstance(job.bounder, StrongBounder) and job.rules.guided:
            self._rivals = _rivals(job, job.bounder)
            is_new = math.isnan(self._ledger.root_bound)
            self._take(self._rivals[0 if is_new or self._ledger.narrow else -1])

    def work_left(self) -> float:
        """A guess. A tree that has overrun its estimate is taken to need as much again."""
        return abs(self._own_work() - (self._ledger.counts.work - self._began))

    def is_due(self) -> bool:
        """Whether `advance` has something to do."""
        return self._next_move() is not None

    def advance(self) -> None:
        """Make the moves that are due. No unit may be in flight."""
        while move := self._next_move():
            move()

    def settle(self, seconds: float) -> None:
        """Make every move that needs no search, and no root that takes longer than this."""
        self._longest = seconds * 1e9
        while self.is_due():
            self.advance()
            self._engine.tasks.wait()

    def _next_move(self) -> Callable[[], None] | None:
        if not (self._unprepared or self._rivals):
            return None
        guess, spent = self._own_work(), self._ledger.counts.work - self._began
        left = self.work_left()
        if self._unprepared:
            price = root_work(square_size(self.job.root), GUESSED_WIDTH) + LOADING
            return self._prepare if self._is_worth(price, left - 1e9 * self._compiling) else None
        # Where the guess for one cone has fallen short, so has that for the other.
        shortfall = (spent + left) / guess if self.job.strong and guess else 1.0
        for rival in self._rivals:
            if rival.report is None:
                is_due = not rival.root and self._is_worth(rival.bounder.root_work(), left)
                return partial(self._bound_root, rival) if is_due else None
            if shortfall * self._tree_work(rival.bounder, rival.report.root_bound) < left:
                return partial(self._switch, rival)
        return None

    def _is_worth(self, price: float, left: float) -> bool:
        is_due = price <= max(AT_ONCE, self._ledger.counts.work)
        return WORTH * price < left and price <= self._longest and is_due

    def _own_work(self) -> float:
        """The guessed work of the running job's whole tree."""
        if not isinstance(self.job.bounder, StrongBounder):
            return self._work
        known = not math.isnan(self._ledger.root_bound)
        return self._tree_work(self.job.bounder, self._ledger.root_bound) if known else 0.0

    def _tree_work(self, bounder: StrongBounder, root_bound: float) -> float:
        return bounder.tree_work(self._ledger.incumbent.cutoff - root_bound)

    def _prepare(self) -> None:
        self._unprepared = False
        job = strong_job(self._engine, self.job)
        assert isinstance(job.bounder, StrongBounder)
        self._rivals = _rivals(job, job.bounder)

    def _bound_root(self, rival: Rival) -> None:
        def keep(report: Report) -> None:
            rival.report, self._ledger.is_trying_a_rival = report, False

        root = root_node(rival.job.root.allowed)
        unit = Unit((root,), self._ledger.incumbent.cutoff, node_limit=1)
        self._ledger.is_trying_a_rival = True
        rival.root = start_probe(self._engine, rival.job, unit, keep)

    def _switch(self, rival: Rival) -> None:
        assert rival.report
        work = self._tree_work(rival.bounder, rival.report.root_bound)
        self._ledger.restart(rival.job.symmetry, rival.report)
        self._began = self._ledger.counts.work
        self._take(rival)
        cone = "narrow" if self._rivals else "full"
        log.info(
            "DNN takes over, on the %s cone; its root suggests %.2g s on one core", cone, work / 1e9
        )

    def _take(self, rival: Rival) -> None:
        self.job, self._rivals = rival.job, self._rivals[self._rivals.index(rival) + 1 :]
        self._ledger.bounder, self._ledger.narrow = self.job.name, bool(self._rivals)
        if self.job.fast and self._ledger.choice:
            self._ledger.choice = self._ledger.choice._replace(strong=True)


def strong_job(engine: Engine, fast: Job) -> Job:
    """The job in which DNN runs the tree, above a fast one."""
    engine.tasks.call(compile_parts, ["dnn"], engine.settings.thread_count)
    engine.limit_blas()
    normalised = engine.ledger.normalised
    job = engine.tasks.call(make_job, normalised, named("dnn"), fast.symmetry, engine.settings)
    return replace(job, name=f"{fast.name}+dnn", fast=fast)


def _rivals(job: Job, full: StrongBounder) -> list[Rival]:
    """The job at each width, the narrow one first."""
    widths = filter(None, (full.narrowed(), full))
    return [Rival(replace(job, bounder=bounder), bounder) for bounder in widths]
