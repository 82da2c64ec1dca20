"""``bnb-qap check``."""

from functools import partial
from typing import Annotated

import numpy as np
from typer import Argument

from bnb_qap.cli import costing, display, options
from bnb_qap.cli.doubts import with_warnings
from bnb_qap.cli.flag_groups import bound_to
from bnb_qap.cli.inputs import SheetName, problem_and_file, problem_from_flags
from bnb_qap.cli.summary import print_summary
from bnb_qap.errors import InputError
from bnb_qap.inputs.files.layouts import Layout, read_layout
from bnb_qap.inputs.files.qaplib import same_cost
from bnb_qap.problem import Problem, model_of
from bnb_qap.result import jsonable, number

Files = Annotated[
    list[str],
    Argument(
        metavar="[PROBLEM] SOLUTION",
        help="A problem as for solve, then a .sln file, a JSON result or a table of names.",
    ),
]


@bound_to("build", problem_from_flags, without="source")
def check(
    build: partial[Problem],
    files: Files,
    layout_sheet: SheetName = None,
    config: options.Config = None,
    as_json: options.AsJson = False,
) -> None:
    """Cost a layout, and say where the cost comes from and what the layout breaks."""
    problem, path = problem_and_file(build, files, "SOLUTION")
    model = model_of(problem)
    layout = read_layout(path, model, build.keywords["encoding"], layout_sheet)
    if missing := costing.unplaced(model, layout):
        raise InputError(f"{path.name} has no location for {missing}; each facility needs one")
    print_summary(problem)
    feasible = costing.check_constraints(model, layout, path.name)
    assignment = costing.assignment_of(layout)
    explanation = problem.explain(assignment)
    objective = explanation.objective
    cost_matches = layout.stated is None or same_cost(layout.stated, objective)
    notes = _notes(layout, cost_matches, feasible)
    if as_json:
        fields = {
            "assignment": assignment,
            "mapping": jsonable(model.mapping(np.array(assignment))),
            "objective": jsonable(objective),
            "feasible": feasible,
            "stated": jsonable(layout.stated),
            "inverted": layout.inverted,
            "zero_based": layout.zero_based,
            "cost_matches": cost_matches,
            "notes": notes,
        }
        fields |= explanation.to_dict()
        display.print_json(with_warnings(fields))
        return
    print(explanation)
    for note in notes:
        display.print_fields({"note": note})


def _notes(layout: Layout, cost_matches: bool, feasible: bool) -> list[str]:
    notes = []
    if layout.inverted:
        notes.append("the file is inverted: only the inverse permutation has the stated cost")
    if layout.zero_based:
        notes.append("the file counts from 0")
    if not cost_matches:
        notes.append(f"the file states another cost, {number(layout.stated)}")
    if not feasible:
        notes.append("the layout breaks the constraints")
    return notes
