"""What a worker must know besides its unit."""

from dataclasses import dataclass
from typing import NamedTuple

from bnb_qap.bounders import name_of
from bnb_qap.bounders.checks import checked_prepare
from bnb_qap.bounders.compiled import CompiledBounder
from bnb_qap.bounders.guided import StrongBounder
from bnb_qap.bounders.protocol import Bounder, PreparedBounder
from bnb_qap.plain.normalise import Normalised
from bnb_qap.search.tree.dive.orbits import Symmetry
from bnb_qap.search.tree.dive.tree import Rules
from bnb_qap.settings import Settings
from bnb_qap.subproblem import Subproblem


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
    """

    bounder: str
    deep_trials: bool = False
    strong: bool = False

    @property
    def name(self) -> str:
        """What results call it."""
        return self.bounder + "+trials" * self.deep_trials + "+dnn" * self.strong


CHOICES = tuple(
    Choice(bounder, deep_trials, strong)
    for bounder, deep_trials in (("glb", False), ("glb", True), ("qpb", False), ("rlt1", False))
    for strong in (False, True)
)


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker must know besides its unit. A `fast` job takes over small subtrees."""

    name: str
    root: Subproblem
    bounder: PreparedBounder
    rules: Rules
    symmetry: Symmetry
    fast: "Job | None" = None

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
    prepared = checked_prepare(bounder, normalised.root)
    rules = Rules(normalised.real_rows, *normalised.precision.cutoff_terms(settings.gap))
    if isinstance(prepared, CompiledBounder) and not settings.even:
        rules = rules._replace(trial_gap=prepared.trial_gap, trial_lines=prepared.trial_lines)
    if isinstance(prepared, StrongBounder) and not settings.even:
        rules = rules._replace(guided=True)
    return Job(name_of(bounder), normalised.root, prepared, rules, symmetry)
