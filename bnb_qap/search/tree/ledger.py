"""What is known about a problem at any moment of the search, and how it reads to the user."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bnb_qap.arrays import Ints
from bnb_qap.bounders import builtin_name, name_of
from bnb_qap.bounders.glb import textbook_costs
from bnb_qap.bounders.protocol import Bounder
from bnb_qap.plain.matrices import barred_linear
from bnb_qap.plain.normalise import Normalised
from bnb_qap.problem import mapping_of
from bnb_qap.result import Progress, Result, Solution, Status, relative_gap
from bnb_qap.search.tree.dive.orbits import Symmetry
from bnb_qap.search.tree.frontier import Frontier
from bnb_qap.search.tree.incumbent import Incumbent
from bnb_qap.search.tree.job import Choice
from bnb_qap.search.tree.node import Counts, Node, Report, Unit, root_node
from bnb_qap.search.tree.outlook import Outlook
from bnb_qap.settings import Settings
from bnb_qap.system.stopwatch import Stopwatch
from bnb_qap.system.watch import Watch


class Ledger:
    """The incumbent, the frontier and the work in flight.

    Every solution that could beat the cutoff lies below a node of the frontier or of a unit in
    flight. A unit leaves the record only in exchange for its report, so losing one loses nothing.
    """

    def __init__(
        self,
        normalised: Normalised,
        settings: Settings,
        stopwatch: Stopwatch,
        bounder: Bounder | None,
    ) -> None:
        self.normalised = normalised
        self.stopwatch = stopwatch
        self.incumbent = Incumbent(normalised, settings.gap, settings.solutions)
        self.gap = float(settings.gap)
        self.frontier = Frontier([root_node(normalised.root.allowed)], settings.frontier_bytes)
        self.in_flight: dict[int, Unit] = {}
        self.counts = Counts(np.zeros(normalised.root.size, np.int64))
        # What has gone into the heuristic and other bounds, while no proof was in reach.
        self.work_aside = 0.0
        self.root_bound = math.nan
        # What results call the bounder in use, and which of our own was asked for, if any.
        self.bounder, self.builtin = name_of(bounder), builtin_name(bounder)
        self.may_use_glb = self.builtin in ("auto", "glb")
        # The open nodes' masks rest on the symmetry of their tree, so it lasts as long as they do.
        self.symmetry: Symmetry | None = None
        self.choice: Choice | None = None
        # What the probes gave for the chosen fast bound's whole tree.
        self.expected_work: float | None = None
        # Whether DNN runs the tree on its narrow cone.
        self.narrow = False
        self.outlook: Outlook | None = None
        # While the root of a stronger job is being bounded, any forecast may be about to change.
        self.is_trying_a_rival = False
        # A permutation that a bounder found promising, for the heuristic to take.
        self.suggestion: Ints | None = None
        self.watch = Watch()
        # Another thread's solution may have pruned this far before it is booked.
        self.pruned_from = math.inf
        self._proved = self._floor = -math.inf
        # The bound from searches at earlier scales, in the problem's units, as a minimisation.
        self._proved_earlier = -math.inf
        self.nodes_resumed = 0
        # Why no assignment is feasible, once that is known.
        self.reason: str | None = None

    @property
    def finished(self) -> bool:
        """Whether no node is left."""
        cutoff, last = self.incumbent.cutoff, self.incumbent.to_beat
        # The tree's root is bounded in any case, unless a floor says that there is no need.
        outside = self._floor
        if not math.isnan(self.root_bound):
            outside = max(self._floor, self._proved, self.watch.bound)
        # A floor may prove the optimum and yet be just short of the cutoff.
        may_stop_short = last < math.inf and not self.normalised.precision.wide
        if outside >= cutoff or (may_stop_short and self._proves(self._floor, last)):
            self.pruned_from, cutoff = min(self.pruned_from, outside, cutoff), -math.inf
        self.frontier.prune(cutoff)
        return not self.frontier and not self.in_flight

    def _proves(self, bound: float, cost: float) -> bool:
        normalised = self.normalised
        return not normalised.is_too_coarse(cost) and normalised.precision.proves(bound, cost)

    @property
    def all_work(self) -> float:
        """The work of the tree, and that beside it."""
        return self.counts.work + self.work_aside

    def book(self, key: int, report: Report) -> None:
        """Exchange a unit in flight for its report."""
        self.incumbent.offer(*report.solutions)
        self.frontier.add([n for n in report.open_nodes if n.bound < self.incumbent.cutoff])
        del self.in_flight[key]
        self.pruned_from = min(self.pruned_from, report.cutoff)
        self.counts.add(report.counts)
        if math.isnan(self.root_bound):
            self.root_bound = report.root_bound
        if report.suggestion is not None:
            self.suggestion = report.suggestion

    def book_aside(self, report: Report) -> None:
        """Take what is of use from a probe of the whole problem, which settles no open node."""
        self.counts.trials += report.counts.nodes + report.counts.trials
        if not math.isnan(report.root_bound):
            self.note_bound(min(report.root_bound, report.cutoff))
        self.incumbent.offer(*report.solutions)
        if report.suggestion is not None:
            self.suggestion = report.suggestion

    def note_bound(self, bound: float) -> None:
        """Take in a bound on the whole problem that does not come from the open nodes."""
        self._proved = max(self._proved, bound)

    def note_floor(self, bound: float) -> None:
        """The same for a bound that may be the optimum: a solution that meets it ends the tree."""
        self._floor = max(self._floor, bound)
        self.note_bound(bound)

    def note_whole_search(self, cutoff: float) -> None:
        """End the tree, as another search has seen every solution that could beat the incumbent.

        A worker sums costs in its own order, so that `cutoff` may be a rounding below ours.
        """
        self._floor, self.pruned_from = math.inf, min(self.pruned_from, cutoff)

    def has_sound_tree(self) -> bool:
        """Whether a tree is under way, at a scale that is fine enough to finish it."""
        precision, cost = self.normalised.precision, self.incumbent.to_beat
        return self.symmetry is not None and 4 * precision.margin < precision.tolerance(cost)

    def open_nodes(self) -> Iterator[Node]:
        """The nodes of the frontier and of the units in flight."""
        yield from self.frontier
        for unit in self.in_flight.values():
            yield from unit.nodes

    def restart(self, symmetry: Symmetry, root: Report | None = None) -> None:
        """Begin a new tree, perhaps from a report on its root that has been booked aside.

        The incumbent, the counts and the bound so far stay.
        """
        self.bound()
        self.frontier = Frontier(room=self.frontier.room)
        self.frontier.add(root.open_nodes if root else [root_node(self.normalised.root.allowed)])
        self.root_bound, self.symmetry = root.root_bound if root else math.nan, symmetry
        self.pruned_from = min(self.pruned_from, root.cutoff if root else math.inf)

    def reform(self, normalised: Normalised) -> None:
        """Before anything is known, go over to another form of the root."""
        self.counts = Counts(np.zeros(normalised.root.size, np.int64))
        self.rescale(normalised)

    def rescale(self, normalised: Normalised) -> None:
        """Begin a new tree at another scale, from the best permutation so far."""
        self._proved_earlier = self.trusted_bound()
        known, wanted = self.incumbent.permutations, self.incumbent.wanted
        self.normalised, self.incumbent = normalised, Incumbent(normalised, self.gap, wanted)
        self.incumbent.offer(*known, normalised.scaled_to)
        self.frontier = Frontier([root_node(normalised.root.allowed)], self.frontier.room)
        self.in_flight, self.watch, self.counts.work = {}, Watch(), 0.0
        self.symmetry = self.choice = self.expected_work = self.outlook = self.suggestion = None
        self.root_bound, self.pruned_from, self.is_trying_a_rival = math.nan, math.inf, False
        self._proved = self._floor = -math.inf

    def bound(self) -> float:
        """A computed bound on the optimum. It never falls."""
        held = (node.bound for unit in self.in_flight.values() for node in unit.nodes)
        lowest = min(self.frontier.bound, self.incumbent.cutoff, self.pruned_from, *held)
        if lowest == self._proved == -math.inf:
            root = self.normalised.root
            costs = textbook_costs(root) + barred_linear(root)
            lowest = root.constant + costs.min(axis=1).sum()
        self._proved = max(self._proved, float(lowest), self.watch.bound)
        return self._proved

    def proves_optimum(self) -> bool:
        """Whether the bound leaves no room for a solution better than the last that is sought."""
        normalised, incumbent = self.normalised, self.incumbent
        if not incumbent.costs:
            return False
        # Rounding matters most beside the cost that is nearest to zero.
        if not normalised.precision.separates(min(incumbent.costs, key=abs)):
            return False
        if incumbent.to_beat < math.inf:
            return self._proves(self.bound(), incumbent.to_beat)
        # The list is short, so it must hold every cost there is. None may have been cut off.
        is_whole = normalised.scaled_to is None and self.bound() >= incumbent.cutoff
        return is_whole and not normalised.is_too_coarse(incumbent.costs[-1])

    def progress(self) -> Progress:
        """The state of the search, in the problem's own terms."""
        normalised, permutation = self.normalised, self.incumbent.permutation
        assignment = objective = None
        if permutation is not None:
            assignment = normalised.assignment(permutation)
            objective = normalised.problem.cost(assignment)
        if objective is not None and self.proves_optimum():
            bound = objective
        else:
            bound = normalised.signed(self.trusted_bound())
        done = seconds_left = None
        if self.finished:
            done, seconds_left = 1.0, 0.0
        elif not self.is_trying_a_rival:
            done, seconds_left = self._forecast(self.stopwatch.seconds) or (None, None)
        return Progress(
            done=done,
            seconds_left=seconds_left,
            assignment=assignment,
            mapping=None if assignment is None else mapping_of(normalised.problem, assignment),
            objective=objective,
            bound=bound,
            gap=relative_gap(objective, bound),
            nodes=self.counts.nodes,
            seconds=self.stopwatch.seconds,
            bounder=self.bounder,
        )

    def result(self, status: Status) -> Result:
        """The final report. A search that was stopped with its proof complete is optimal."""
        if status is Status.INFEASIBLE:
            self._proved = math.inf
        known = not math.isnan(self.root_bound)
        root_bound = min(self.root_bound, self.incumbent.cost)
        progress = self.progress()
        if progress.done is None and status in (Status.TIME_LIMIT, Status.NODE_LIMIT):
            seconds = progress.seconds
            done, seconds_left = self._forecast(seconds) or self._guess_by_shares(seconds)
            progress = replace(progress, done=done, seconds_left=seconds_left)
        return Result(
            **vars(progress),
            status=Status.OPTIMAL if self.proves_optimum() else status,
            root_bound=self.normalised.user_bound(root_bound) if known else None,
            trial_bounds=self.counts.trials,
            fallbacks=self.counts.fallbacks,
            nodes_per_depth=_without_trailing_zeros(self.counts.per_depth.tolist()),
            solutions=tuple(self._solutions(progress)),
            reason=self.reason,
        )

    def _forecast(self, seconds: float) -> tuple[float, float] | None:
        """The share done and the seconds left, once the tree has been sampled."""
        if self.outlook and self.outlook.weight:
            return self.outlook.guess(self.counts.work, self.all_work, seconds)
        return None

    def _guess_by_shares(self, seconds: float) -> tuple[float, float]:
        """The same, from the open nodes' shares of the tree."""
        done = max(round(1 - math.fsum(node.share for node in self.open_nodes()), 12), 0.0)
        return done, seconds * (1 - done) / done if done else math.inf

    def _solutions(self, best: Progress) -> Iterator[Solution]:
        if best.assignment is None or best.mapping is None or best.objective is None:
            return
        yield Solution(assignment=best.assignment, mapping=best.mapping, objective=best.objective)
        problem = self.normalised.problem
        for assignment in map(self.normalised.assignment, self.incumbent.permutations[1:]):
            mapping, cost = mapping_of(problem, assignment), problem.cost(assignment)
            yield Solution(assignment=assignment, mapping=mapping, objective=cost)

    def trusted_bound(self) -> float:
        """The bound less all rounding, in the problem's units, as a minimisation."""
        precision, cost = self.normalised.precision, self.incumbent.cost
        trusted = precision.round_up(self.bound())
        if cost < math.inf:
            trusted = min(trusted, cost - precision.error(cost))
        return max(self.normalised.true_value(trusted), self._proved_earlier)


def _without_trailing_zeros(counts: list[int]) -> tuple[int, ...]:
    while counts and not counts[-1]:
        counts.pop()
    return tuple(counts)
