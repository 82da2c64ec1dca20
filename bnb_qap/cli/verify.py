"""``bnb-qap verify``."""

from functools import partial
from typing import Annotated

from typer import Argument

from bnb_qap import api
from bnb_qap.cli import display, options
from bnb_qap.cli.doubts import with_warnings
from bnb_qap.cli.flag_groups import bound_to
from bnb_qap.cli.inputs import problem_and_file, problem_from_flags
from bnb_qap.cli.summary import print_summary
from bnb_qap.problem import Problem
from bnb_qap.result import jsonable, number

Files = Annotated[
    list[str],
    Argument(metavar="[PROBLEM] PROOF", help="A problem as for solve, then a file from --proof."),
]


@bound_to("build", problem_from_flags, without="source")
def verify(
    build: partial[Problem],
    files: Files,
    config: options.Config = None,
    as_json: options.AsJson = False,
) -> None:
    """Check a proof in exact arithmetic. The exit status is 1 if it fails."""
    problem, proof = problem_and_file(build, files, "PROOF")
    print_summary(problem)
    verdict = api.verify(problem, proof)
    if as_json:
        fields = {name: jsonable(value) for name, value in verdict._asdict().items()}
        display.print_json(with_warnings(fields))
        return
    proved = "the optimum" if verdict.optimal else "a bound"
    display.print_fields(
        {
            "proved": "that there is no assignment" if jsonable(verdict.bound) is None else proved,
            "objective": number(verdict.objective),
            "bound": number(verdict.bound),
        }
    )
