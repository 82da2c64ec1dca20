"""What a worker must know besides its unit."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from bnb_qap.bounders import name_of
from bnb_qap.bounders.checks import checked_prepare
from bnb_qap.bounders.compiled import CompiledBounder
from bnb_qap.bounders.protocol import Bound, Bounder, PreparedBounder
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
        DNN bounds the nodes with large subtrees.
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


class Screen(Protocol):
    """A costly bound, which `cascade` spends on the nodes with large subtrees."""

    def step_work(self, order: int) -> float:
        """The work of one step at a node with this many allowed pairs."""
        ...

    def bound_within(
        self, node: Subproblem, cutoff: float, work: float, patience: float
    ) -> tuple[Bound, float]:
        """The bound after about that much work at most, and the work done."""
        ...


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker must know besides its unit."""

    name: str
    root: Subproblem
    bounder: PreparedBounder
    rules: Rules
    symmetry: Symmetry
    screen: Screen | None = None

    @property
    def compiled(self) -> bool:
        """Whether all bounds run inside the compiled dive, which calls no BLAS."""
        return isinstance(self.bounder, CompiledBounder) and not self.screen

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
    # In best-first order every bounder branches alike, so that node counts compare.
    if isinstance(prepared, CompiledBounder) and not settings.best_first:
        rules = rules._replace(trial_gap=prepared.trial_gap, trial_lines=prepared.trial_lines)
    return Job(name_of(bounder), normalised.root, prepared, rules, symmetry)
