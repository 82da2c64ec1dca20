"""What a given layout costs, and what a better one saves."""

import math
from typing import Any

import numpy as np

from bnb_qap.errors import listing, warn
from bnb_qap.io.layouts import Layout
from bnb_qap.problem import Problem, allowed_pairs, axes, model_of
from bnb_qap.requirements import Allowed, Fixed
from bnb_qap.result import number


def unplaced(problem: Problem, layout: Layout) -> str:
    """The facilities that the layout leaves out, as a message lists them. Empty if none."""
    labels = axes(problem)[0].labels
    return listing(name for i, name in enumerate(labels) if i not in layout.placed)


def assignment_of(layout: Layout) -> list[int]:
    """The location of each facility, for a layout that has them all."""
    return [location for _, location in sorted(layout.placed.items())]


def check_constraints(problem: Problem, layout: Layout, name: str) -> bool:
    """Whether the layout keeps to the constraints. If it does not, a warning says where."""
    allowed, model, placed = allowed_pairs(problem), model_of(problem), layout.placed
    facilities, locations = model.axes
    broken = [
        f"{facilities.describe(i)} at {locations.describe(j)}"
        for i, j in placed.items()
        if not allowed[i, j]
    ]
    if len(placed) == facilities.size:
        whole = problem.explain(np.array(assignment_of(layout))).broken
        broken += [str(each) for each in whole if not isinstance(each, Fixed | Allowed)]
    if broken:
        more = f", and {len(broken) - 3} more" * (len(broken) > 3)
        warn(f"{name} breaks the constraints, with {', '.join(broken[:3])}{more}")
    return not broken


def initial_cost(problem: Problem, layout: Layout, name: str) -> float | None:
    """The cost of a layout to start from, unless it leaves a facility out."""
    check_constraints(problem, layout, name)
    if missing := unplaced(problem, layout):
        warn(f"{name} has no location for {missing}, so it has no cost and no saving is given")
        return None
    cost = model_of(problem).cost(np.array(assignment_of(layout)))
    return cost if math.isfinite(cost) else None


def saving_fields(problem: Problem, before: float | None, after: float | None) -> dict[str, Any]:
    """The initial cost, and by how much the result is better."""
    if before is None or after is None:
        return {"initial_objective": before, "saving": None}
    return {
        "initial_objective": before,
        "saving": after - before if problem.maximize else before - after,
    }


def saving_lines(initial_objective: float | None, saving: float | None) -> dict[str, str]:
    """The same, as the summary shows it."""
    if initial_objective is None or saving is None:
        return {}
    share = f"  ({saving / abs(initial_objective):.1%})" if initial_objective else ""
    return {"initial": number(initial_objective), "saving": number(saving) + share}
