"""Run several bounders on several problems, on equal terms."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bnb_qap.api import solve
from bnb_qap.bounders import name_of, resolve
from bnb_qap.bounders.protocol import Bounder
from bnb_qap.io.catalogue import load
from bnb_qap.problem import Problem
from bnb_qap.result import Record, Status, relative_gap

Source = Problem | str | os.PathLike[str]
Problems = Source | Iterable[Source] | Mapping[str, Source]
Bounders = str | Bounder | Iterable[str | Bounder]

DEFAULT_BOUNDERS = ("glb", "sdrms-one", "sdrms-sum", "sdrms-svd")


@dataclass(frozen=True, kw_only=True)
class Comparison(Record):
    """One bounder's run on one problem. Fields read as attributes or as ``row["nodes"]``.

    `root_gap` is the distance from `root_bound` to `objective`, as a share of the objective.
    The other fields are those of `Result`.
    """

    instance: str
    bounder: str
    status: Status
    objective: float | None
    bound: float
    root_bound: float | None
    root_gap: float | None
    nodes: int
    trial_bounds: int
    fallbacks: int
    nodes_per_depth: tuple[int, ...]
    seconds: float
    seconds_per_node: float | None

    @property
    def hit_limit(self) -> bool:
        """Whether the run was stopped, so that its nodes and seconds fall short of a proof's."""
        return self.status not in (Status.OPTIMAL, Status.INFEASIBLE)

    def __getitem__(self, field: str) -> Any:
        return vars(self)[field]


def compare(
    problems: Problems,
    bounders: Bounders = DEFAULT_BOUNDERS,
    *,
    time_limit: float | None = None,
    node_limit: int | None = None,
    seed: int = 0,
) -> list[Comparison]:
    """Solve each problem with each bounder, and return one row for each pair.

    Every run has the same incumbent, branching rule and limits, one thread, and pure best-first
    order. Ctrl-C ends the comparison, and returns the rows so far.

    Parameters
    ----------
    problems
        Problems, paths or names, or a mapping from labels to them.
    """
    rows: list[Comparison] = []
    with suppress(KeyboardInterrupt):
        rows.extend(comparisons(problems, bounders, time_limit, node_limit, seed))
    return rows


def comparisons(
    problems: Problems,
    bounders: Bounders,
    time_limit: float | None,
    node_limit: int | None,
    seed: int,
) -> Iterator[Comparison]:
    """The rows of `compare`, each as soon as its run ends."""
    from bnb_qap.search.heuristic.schedule import heuristic_assignment

    chosen = [resolve(b) for b in _listed(bounders)]
    for label, problem in _labelled(problems):
        initial = heuristic_assignment(problem, seed)
        for bounder in chosen:
            result = solve(
                problem,
                bounder or "auto",
                time_limit,
                node_limit,
                threads=1,
                heuristic=False,
                initial=initial,
                seed=seed,
                best_first=True,
            )
            root = result.root_bound
            shared = {k: v for k, v in vars(result).items() if k in Comparison.__annotations__}
            shared["bounder"] = name_of(bounder)
            yield Comparison(
                **shared,
                instance=label,
                seconds_per_node=result.seconds / result.nodes if result.nodes else None,
                root_gap=None if root is None else relative_gap(result.objective, root),
            )
            if result.status is Status.INTERRUPTED:
                return


def _listed(things: Any) -> list[Any]:
    return (
        list(things) if isinstance(things, Iterable) and not isinstance(things, str) else [things]
    )


def _labelled(problems: Problems) -> list[tuple[str, Problem]]:
    """Read all problems first, so that a bad one is reported before any long run."""
    if isinstance(problems, Mapping):
        pairs = list(problems.items())
    else:
        pairs = [
            (Path(p).stem if isinstance(p, str | os.PathLike) else f"problem {k}", p)
            for k, p in enumerate(_listed(problems), 1)
        ]
    return [(str(label), p if isinstance(p, Problem) else load(p)) for label, p in pairs]
