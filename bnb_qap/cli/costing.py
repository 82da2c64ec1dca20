"""What a given layout costs, and what a better one saves."""

import math
from typing import Any

import numpy as np

from bnb_qap.errors import listing, warn
from bnb_qap.inputs.files.layouts import Layout
from bnb_qap.model.model import Model
from bnb_qap.requirements import Allowed, Fixed
from bnb_qap.result import number


def unplaced(model: Model, layout: Layout) -> str:
    """The facilities that the layout leaves out, as a message lists them. Empty if none."""
    labels = model.axes[0].labels
    return listing(name for i, name in enumerate(labels) if i not in layout.placed)


def assignment_of(layout: Layout) -> list[int]:
    """The location of each facility, for a layout that has them all."""
    return [location for _, location in sorted(layout.placed.items())]


def check_constraints(model: Model, layout: Layout, name: str) -> bool:
    """Whether the layout keeps to the constraints. If it does not, a warning says where."""
    facilities, locations = model.axes
    broken = [
        f"{facilities.describe(i)} at {locations.describe(j)}"
        for i, j in layout.placed.items()
        if not model.allowed[i, j]
    ]
    if len(layout.placed) == facilities.size:
        whole = model.broken(np.array(assignment_of(layout)))
        broken += [str(each) for each in whole if not isinstance(each, Fixed | Allowed)]
    if broken:
        more = f", and {len(broken) - 3} more" if len(broken) > 3 else ""
        warn(f"{name} breaks the constraints, with {', '.join(broken[:3])}{more}")
    return not broken


def initial_cost(model: Model, layout: Layout, name: str) -> float | None:
    """The cost of a layout to start from, unless it leaves a facility out."""
    check_constraints(model, layout, name)
    if missing := unplaced(model, layout):
        warn(f"{name} has no location for {missing}, so it has no cost and no saving is given")
        return None
    cost = model.objective(np.array(assignment_of(layout)))
    return cost if math.isfinite(cost) else None


def saving_fields(model: Model, before: float | None, after: float | None) -> dict[str, Any]:
    """The initial cost, and by how much the result is better."""
    if before is None or after is None:
        return {"initial_objective": before, "saving": None}
    return {
        "initial_objective": before,
        "saving": after - before if model.maximize else before - after,
    }


def saving_lines(initial_objective: float | None, saving: float | None) -> dict[str, str]:
    """The same, as the summary shows it."""
    if initial_objective is None or saving is None:
        return {}
    share = f"  ({saving / abs(initial_objective):.1%})" if initial_objective else ""
    return {"initial": number(initial_objective), "saving": number(saving) + share}
