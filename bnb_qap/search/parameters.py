"""What is tuned in a search. None of it bears on whether an answer is right.

*Work* is in nominal nanoseconds: kernels count it, so unlike a clock it repeats exactly. A *weight*
is a subsolver's claim on the threads, where the tree's is 1.
"""

import math
from dataclasses import dataclass

from bnb_qap.bounders.registry import ENTRANTS, Entrant


@dataclass(frozen=True)
class Scheduling:
    """The length of tasks, and when the tree leaves more of the time to other subsolvers."""

    # A task's budget is this share of its subsolver's work so far, within limits. Long tasks waste
    # less on starting cold; short ones keep the order closer to best-first.
    slice_share: float = 0.1
    shortest_slice: float = 5e6
    longest_slice: float = 1e9
    # No task takes more than this share of the time limit.
    limit_share: float = 0.05
    # A tree with less work left than this is simply searched.
    easy: float = 4e7
    # A proof is out of reach if it is expected to take this many times the time that is left.
    out_of_reach: float = 4.0
    # With no deadline, the first `first_seconds` are shared out as if `open_end` seconds were left.
    # After that the user evidently wants the proof.
    first_seconds: float = 60.0
    open_end: float = 900.0
    # The largest `Engine.pressure`, which leaves the tree a few per cent.
    most_pressure: float = 50.0


@dataclass(frozen=True)
class Racing:
    """The choice of the bounder."""

    entrants: tuple[Entrant, ...] = ENTRANTS
    # A set-up is paid for once this many times its work is left. That caps what can be wasted.
    worth: float = 10.0
    # That of a strong bound is paid for sooner: it often wins, and its root is then not wasted.
    strong_worth: float = 4.0
    # A dearer set-up than this waits until the tree has had as much work, unless the tree is
    # `hopeless`. None may take longer than `longest_setup`.
    at_once: float = 3e10
    longest_setup: float = math.inf
    # Trees within this factor of the smallest are sampled again, each for this share of the
    # smallest, and for `longest_sample` at most.
    close: float = 6.0
    sample_share: float = 0.015
    longest_sample: float = 7e8
    # The dives that tell whether the tree is easy, before anything else is set up.
    first_dives: int = 10
    # Automorphisms are sought once the tree has had this much work, and has not ended.
    worth_symmetry: float = 2e6
    # Above this size a dive is slow, so the first estimate rests on a few.
    largest_sampled: int = 40
    few_dives: int = 3
    # No one waits for a tree of this much work. The bounder is then chosen for its root bound.
    hopeless: float = 1e15
    # A tree from a checkpoint is kept if it has had this much work, whichever fast bound takes it.
    worth_keeping: float = 1e9
    # Under the strong bound, a fast one may try a subtree for this share of a strong node's work.
    try_share: float = 0.3


@dataclass(frozen=True)
class Effort:
    """What the subsolvers beside the tree get. Weights marked * are multiplied by the pressure."""

    # The heuristic: the tabu moves of its first run, for each pair, and the longest run.
    first_moves: float = 2.0
    longest_run: float = 1e8
    # Its weight is the square of the size over this one, within limits: small trees end quickly.
    even_size: int = 50
    heuristic_weights: tuple[float, float] = (0.05, 3.0)
    # It rests at this weight after so many moves, times the size cubed, with no better solution.
    patience: float = 8.0
    resting: float = 0.01
    # Its further weight*, while it is improving and while it is not.
    improving: tuple[float, float] = (0.6, 0.2)

    # The weight* of long runs of annealing, which then stand in for the heuristic's short ones.
    annealing: float = 6.0
    # The work of the first such run, for each pair of a row and a column, and its growth in each
    # round. Under a time limit, none of these early runs takes more than a share of the time left.
    first_cooling: float = 5e3
    cooling_growth: float = 3.0
    early_share: float = 0.02
    # The rest is cut into runs of about this work for each pair. Several are better than a longer
    # one.
    full_cooling: float = 2e6
    # After the work of this many such runs, it keeps only this weight beside the strong bound.
    enough_coolings: float = 12.0
    beside_strong: float = 0.15

    # The weight* of graduated assignment, and that of moves of clusters: while each gains, and
    # while it rests.
    plain: tuple[float, float] = (30.0, 0.03)
    # Beside a tree, graduated assignment has this share of that.
    graduation: float = 0.02
    # Each rests after this many times the work that it had taken at its last gain,
    plain_growth: float = 3.0
    # and this much more for each pair of a row and a column.
    plain_patience: float = 8e3

    # The weight* of the root bounds, while they are rising and while they are not.
    rising: tuple[float, float] = (0.45, 0.08)

    # Where the bound is tight, objective probing ends the search in a few dives. They take about
    # this work, times the size to the fourth. It gets that at once, up to `longest_head_start`.
    head_start: float = 40.0
    longest_head_start: float = 2.5e8
    # Its weight* while it has the best bound, early on and later; and while it has not.
    probing: tuple[float, float, float] = (3.0, 0.25, 0.02)
    # An iteration that takes this many times the work of the last is begun again, with less.
    overshoot: float = 30.0

    # The bounds from structure get this much work at once, within this share of the time limit.
    structure_head_start: float = 3e9
    structure_share: float = 0.2

    # The weight* of the linear programme. If the cost is linear it may end the search, so it also
    # gets that head start, within that share of the tree, and then keeps that share.
    programme: float = 0.5

    # The bound on gaps gets this share of the threads in the first `early_seconds` of a time limit,
    # when plans still gain much from more time;
    gaps_early: float = 0.1
    # and this share after those.
    gaps_later: float = 0.35
    early_seconds: float = 10.0

    # The weight of the tree where a node takes seconds, and that of the threads that help it.
    large_nodes: float = 4.0

    # The first forecast waits for this much work. Later ones get a share of all work: under a fast
    # bound, and under the strong one, whose samples see only a few nodes.
    first_forecast: float = 5e8
    forecast_shares: tuple[float, float] = (0.01, 0.04)


@dataclass(frozen=True)
class Parameters:
    """All of the above. Tests pass their own to `search.solving.solve`."""

    scheduling: Scheduling = Scheduling()
    racing: Racing = Racing()
    effort: Effort = Effort()


DEFAULTS = Parameters()
