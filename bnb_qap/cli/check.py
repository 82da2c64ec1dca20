"""``bnb-qap check``."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from bnb_qap.cli import display, options
from bnb_qap.io.catalogue import load
from bnb_qap.io.qaplib import Solution, read_sln


def check(
    problem: options.ProblemName,
    solution: Annotated[Path, Argument(metavar="SOLUTION", help="A QAPLIB .sln file.")],
    as_json: options.AsJson = False,
) -> None:
    """Cost a solution file, and say how it had to be read."""
    read = read_sln(solution, load(problem))
    if as_json:
        listed = {"assignment": read.assignment.tolist(), "cost_matches": read.cost_matches}
        display.print_json(vars(read) | listed | {"notes": _notes(read)})
        return
    display.print_fields({"objective": display.number(read.objective)})
    for note in _notes(read):
        display.print_fields({"note": note})


def _notes(read: Solution) -> list[str]:
    notes = []
    if read.inverted:
        notes.append("the file is inverted: only the inverse permutation has the stated cost")
    if read.zero_based:
        notes.append("the file counts from 0")
    if not read.cost_matches:
        notes.append(f"the file states another cost, {display.number(read.stated)}")
    return notes
