"""Share the threads between the tree, the heuristic and the bounds, while no proof is in reach."""

import math
from collections import defaultdict

from bnb_qap.search.anytime.roots import RootBounds
from bnb_qap.search.choice.aim import AimLow
from bnb_qap.search.choice.ladder import Ladder
from bnb_qap.search.running.engine import Engine

# With no deadline, the plan lasts for these seconds, and is made as if there were this many left.
FIRST_MINUTE, OPEN_END = 60.0, 900.0
# A proof is out of reach if it is guessed to take this many times the time that is left.
OUT_OF_REACH = 4.0
# The weights of the heuristic and of the root bounds, while they are fruitful and once they are
# not; and of aiming low, while that gives the best bound and once it does not.
FRUITFUL, FRUITLESS, RISING, SETTLING, LEADING, TRAILING = 6.0, 1.5, 4.0, 0.7, 2.0, 0.2
# Passes that lead are most likely to end the search early on. They have this weight until they
# have had this many head starts.
EAGER, EAGER_STARTS = 30.0, 5
# The tree gets as much as all those if its proof is just out of reach, and at least this share.
LEAST_TREE_SHARE = 0.05
# The work of one run: at most this, and at most this share of the time.
LONGEST_RUN, RUN_SHARE = 1e8, 0.02


class Plan:
    """An errand that starts whichever pursuit has had the least work for its weight."""

    def __init__(self, engine: Engine, ladder: Ladder) -> None:
        self._ledger, self._improver, self._ladder = engine.ledger, engine.improver, ladder
        # A search that saves its tree will go on after its limit.
        limit = None if engine.monitor.is_saving else engine.settings.time_limit
        self._deadline = math.inf if limit is None else limit
        seconds = min(engine.settings.time_limit or math.inf, FIRST_MINUTE)
        self._pace = 1e9 * engine.threads(ladder.job).slots
        self._run_work = min(LONGEST_RUN, RUN_SHARE * 1e9 * seconds)
        self._roots = RootBounds(engine, seconds)
        self._aim = AimLow(engine, ladder.job) if AimLow.suits(engine) else None
        self._heuristic_work = 0.0
        self._counted = self._spent(self._ledger.counts.work)
        self._weighted: dict[str, float] = defaultdict(float)

    def start_if_due(self, tree_work: float) -> bool:
        """Start a run, unless it is the tree's turn."""
        weights = self._weights()
        self._count(self._spent(tree_work), weights)
        if not weights:
            return False
        busy = {"roots": self._roots.is_busy, "aim": self._aim and self._aim.is_busy}
        turn = min((name for name in weights if not busy.get(name)), key=self._weighted.__getitem__)
        pursuit = {"heuristic": self._improver, "roots": self._roots, "aim": self._aim}.get(turn)
        if pursuit:
            self._heuristic_work += self._run_work * (turn == "heuristic")
            pursuit.start(self._run_work)
        return pursuit is not None

    def _spent(self, tree_work: float) -> dict[str, float]:
        aimed = self._aim.spent if self._aim else 0.0
        aside = {"heuristic": self._heuristic_work, "roots": self._roots.spent, "aim": aimed}
        return aside | {"tree": tree_work}

    def _count(self, spent: dict[str, float], weights: dict[str, float]) -> None:
        """Charge each pursuit for its work since the last turn."""
        for name, work in spent.items():
            if (more := work - self._counted[name]) > 0:
                self._weighted[name] += more / weights.get(name, math.inf)
                self._ledger.work_aside += more * (name != "tree")
        self._counted = spent

    def _weights(self) -> dict[str, float]:
        """None at all while the plan does not apply."""
        ledger, job = self._ledger, self._ladder.job
        # With no deadline the clock is nominal, so that a search on one thread repeats.
        is_over = ledger.all_work >= FIRST_MINUTE * self._pace
        is_open = self._deadline == math.inf
        left = OPEN_END if is_open else max(self._deadline - ledger.stopwatch.seconds, 0.0)
        reach, needed = OUT_OF_REACH * self._pace * left, self._ladder.work_left()
        if needed <= self._pace * left or (is_open and is_over):
            return {}
        weights = {}
        if not self._roots.is_done:
            weights["roots"] = RISING if self._roots.is_fruitful else SETTLING
        if needed <= reach:
            # The proof is in doubt. Of all pursuits, only the root bounds come to an end.
            return weights and weights | {"tree": RISING}
        if self._aim and not job.strong:
            weights["aim"] = self._aim_weight(self._aim)
        if self._improver:
            weights["heuristic"] = FRUITFUL if self._improver.is_fruitful else FRUITLESS
        # Under the strong bound it is the tree that lifts the bound fastest.
        share = 1.0 if job.strong else max(reach / needed, LEAST_TREE_SHARE)
        return weights | {"tree": share * sum(weights.values()) or 1.0}

    def _aim_weight(self, aim: AimLow) -> float:
        if aim.reached < self._ledger.bound():
            return TRAILING
        return EAGER if aim.spent < EAGER_STARTS * aim.head_start else LEADING
