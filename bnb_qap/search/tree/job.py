"""What a worker must know besides its unit."""

import logging
from dataclasses import dataclass
from typing import NamedTuple

from bnb_qap.bounders import name_of
from bnb_qap.bounders.checks import checked_prepare
from bnb_qap.bounders.compiled import CompiledBounder
from bnb_qap.bounders.glb import GilmoreLawler
from bnb_qap.bounders.guided import StrongBounder
from bnb_qap.bounders.protocol import Bounder, PreparedBounder
from bnb_qap.objects.limits import MAX_SIZE
from bnb_qap.plain.normalise import Normalised
from bnb_qap.plain.seating import Seating, square_size
from bnb_qap.search.tree.dive.orbits import Symmetry
from bnb_qap.search.tree.dive.tree import Rules
from bnb_qap.settings import Settings
from bnb_qap.subproblem import Subproblem

log = logging.getLogger("bnb_qap")


class Choice(NamedTuple):
    """What ``auto`` can choose.

    Attributes
    ----------
    bounder
        The name of a compiled bounder.
    deep_trials
        Children are tried before branching, also deep in the tree.
    strong
        DNN runs the tree, and leaves only small subtrees to that bounder.
    dolls
        Rows are fixed in order, and bounded by the optima of the last ones.
    """

    bounder: str
    deep_trials: bool = False
    strong: bool = False
    dolls: bool = False

    @property
    def name(self) -> str:
        """What results call it."""
        extras = "+trials" * self.deep_trials + "+dolls" * self.dolls + "+dnn" * self.strong
        return self.bounder + extras


GLB, QPB, RLT1 = Choice("glb"), Choice("qpb"), Choice("rlt1")
DEEP_TRIALS, DOLLS = Choice("glb", deep_trials=True), Choice("glb", dolls=True)
CHOICES = tuple(
    fast._replace(strong=strong)
    for fast in (GLB, QPB, RLT1, DEEP_TRIALS, DOLLS)
    for strong in (False, True)
)


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker must know besides its unit. A `fast` job takes over small subtrees.

    If the root is rectangular and the bounder is not, `square` is the root that the bounder sees.
    """

    name: str
    root: Subproblem
    bounder: PreparedBounder
    rules: Rules
    symmetry: Symmetry
    square: Subproblem | None = None
    fast: "Job | None" = None

    @property
    def span(self) -> int:
        """The size that the arrays of a worker grow with."""
        return max((self.square or self.root).linear.shape)

    @property
    def compiled(self) -> bool:
        """Whether all bounds run inside the compiled dive, which calls no BLAS."""
        return isinstance(self.bounder, CompiledBounder)

    @property
    def strong(self) -> bool:
        """Whether each node is costly, and so keeps its parent's hint."""
        return isinstance(self.bounder, StrongBounder)

    @property
    def thread_safe(self) -> bool:
        """Whether several threads may call the bounder at once."""
        return bool(getattr(self.bounder, "thread_safe", False))


def make_job(
    normalised: Normalised, bounder: Bounder, symmetry: Symmetry, settings: Settings
) -> Job:
    """Prepare the bounder, and settle the rules of its tree."""
    root, precision = normalised.root, normalised.precision
    bounder, square = as_it_can_serve(bounder, root)
    prepared = checked_prepare(bounder, square or root)
    by_columns = root.is_tight if isinstance(root, Seating) else normalised.real_rows == root.size
    wanted = int(settings.solutions), precision.ties
    rules = Rules(normalised.real_rows, by_columns, *wanted, *precision.cutoff_terms(settings.gap))
    if isinstance(prepared, CompiledBounder) and not settings.even:
        rules = rules._replace(trial_gap=prepared.trial_gap, trial_lines=prepared.trial_lines)
    if isinstance(prepared, StrongBounder) and not settings.even:
        rules = rules._replace(guided=True)
    return Job(name_of(bounder), root, prepared, rules, symmetry, square)


def as_it_can_serve(bounder: Bounder, root: Subproblem) -> tuple[Bounder, Subproblem | None]:
    """The bounder, and the square form of the root if it needs that. Past a size, it is GLB."""
    if not isinstance(root, Seating) or isinstance(bounder, GilmoreLawler):
        return bounder, None
    if square_size(root) <= MAX_SIZE:
        return bounder, root.square()
    log.warning("%s takes %d seats at most, so glb stands in", name_of(bounder), MAX_SIZE)
    return GilmoreLawler(), None
