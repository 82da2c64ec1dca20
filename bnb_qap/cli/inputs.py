"""The flags that describe a problem."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bnb_qap.cli import constraints
from bnb_qap.errors import InputError
from bnb_qap.io.amounts import read_amounts
from bnb_qap.io.catalogue import load
from bnb_qap.io.groups import OWNERS, read_groups
from bnb_qap.io.ratings import parse_ratings
from bnb_qap.io.rule_tables import COLUMNS, read_rules
from bnb_qap.io.spreadsheets import LAYOUTS, Reader, load_tables
from bnb_qap.objects.loads import UNLIMITED
from bnb_qap.problem import Problem, axes, constrained

Text = str | None
Texts = list[str] | None
File = Path | None
Layout = Annotated[Text, Option(metavar="L", help=f"If unclear: {', '.join(LAYOUTS)}.")]
SheetName = Annotated[Text, Option(metavar="NAME", help="The sheet, or the table on it.")]


def problem_from_flags(
    source: Annotated[
        Text, Argument(metavar="[PROBLEM]", help="A QAPLIB .dat file, or a name such as nug20.")
    ] = None,
    flow: Annotated[File, Option(metavar="FILE", help="A matrix or a list of flows.")] = None,
    groups: Annotated[
        File, Option(metavar="FILE", help="Who takes what, in place of --flow.")
    ] = None,
    distance: Annotated[File, Option(metavar="FILE", help="Distances or coordinates.")] = None,
    linear: Annotated[File, Option(metavar="FILE", help="Costs, facility by location.")] = None,
    also: Annotated[
        Texts, Option(metavar="FLOW,DISTANCE", help="A further term of the cost.")
    ] = None,
    metric: Annotated[
        Text, Option(metavar="M", help="manhattan, euclidean... or shortest-path.")
    ] = None,
    ratings: Annotated[
        Text, Option(metavar="A=4,E=3", help="The flow that each letter stands for.")
    ] = None,
    fixed: Annotated[
        Texts, Option("--fixed", "--fix", metavar="F=L", help="Facility F is at L.")
    ] = None,
    forbidden: Annotated[
        Texts, Option("--forbidden", "--forbid", metavar="F=L", help="F is not at L.")
    ] = None,
    allowed: Annotated[
        Texts, Option("--allowed", "--allow", metavar="F=L,L", help="F is at one of these.")
    ] = None,
    capacity: Annotated[
        Texts, Option(metavar="N|L=N|FILE", help="What each location, or L, holds at most.")
    ] = None,
    at_least: Annotated[
        Texts, Option(metavar="N|L=N|FILE", help="What it must hold at least.")
    ] = None,
    sizes: Annotated[File, Option(metavar="FILE", help="What each facility takes of that.")] = None,
    before: Annotated[Texts, Option(metavar="A,B", help="A's location comes before B's.")] = None,
    apart: Annotated[Texts, Option(metavar="A,B=D", help="A and B are at least D apart.")] = None,
    near: Annotated[Texts, Option(metavar="A,B=D", help="A and B are at most D apart.")] = None,
    different: Annotated[
        Texts, Option(metavar="A,B,C", help="No two of these share a location.")
    ] = None,
    together: Annotated[Texts, Option(metavar="A,B,C", help="All of these share one.")] = None,
    rules: Annotated[
        File, Option(metavar="FILE", help="kind, first, second, distance, penalty.")
    ] = None,
    maximize: Annotated[bool, Option("--maximize/--minimize", help="The aim.")] = False,
    encoding: Annotated[Text, Option(metavar="E", help="Of files that are not Unicode.")] = None,
    separator: Annotated[Text, Option(metavar="S", help="One character, tab or space.")] = None,
    decimal: Annotated[Text, Option(metavar="D", help='The decimal mark, "." or ",".')] = None,
    column: Annotated[Text, Option(metavar="NAME", help="The values' column in a list.")] = None,
    flow_layout: Layout = None,
    distance_layout: Layout = None,
    linear_layout: Layout = None,
    flow_sheet: SheetName = None,
    distance_sheet: SheetName = None,
    linear_sheet: SheetName = None,
) -> Problem:
    """The problem that the flags describe."""
    reader = Reader(encoding, separator, decimal, column, {}, {})
    if source is not None and not (flow or groups or distance or linear or metric or ratings):
        plain = load(source)
    elif flow and groups:
        raise InputError("give --flow or --groups, not both; --also adds a further flow")
    elif source is None and (flow or groups or linear) and distance:
        plain = load_tables(
            read_groups(reader.words(groups, "groups", OWNERS)) if groups else flow,
            distance,
            linear,
            metric=metric or None,
            ratings=parse_ratings(ratings) if ratings else None,
            encoding=encoding,
            separator=separator,
            decimal=decimal,
            column=column,
            layouts={"flow": flow_layout, "distance": distance_layout, "linear": linear_layout},
            sheets={"flow": flow_sheet, "distance": distance_sheet, "linear": linear_sheet},
            maximize=maximize,
            # The true capacities need the names, which come from the files.
            capacity=UNLIMITED if sizes or constraints.may_share(capacity or []) else 1,
        )
    else:
        raise InputError("give either a PROBLEM alone, or both --flow and --distance")
    both = axes(plain)
    return constrained(
        plain,
        constraints.pairs(forbidden or [], "--forbidden", both),
        fixed=constraints.pairs(fixed or [], "--fixed", both),
        allowed=constraints.choices(allowed or [], both),
        capacity=constraints.amounts(capacity or [], "--capacity", both[1], reader),
        at_least=constraints.amounts(at_least or [], "--at-least", both[1], reader),
        sizes=read_amounts(reader.grid(sizes, "sizes"), both[0], column) if sizes else None,
        terms=constraints.terms(also or [], reader),
        rules=constraints.rules(before or [], apart or [], near or [], both[0])
        + constraints.groups(different or [], together or [], both[0])
        + (read_rules(reader.words(rules, "rules", COLUMNS), both[0]) if rules else []),
        maximize=maximize,
    )


def problem_and_file(build: partial[Problem], files: list[str], role: str) -> tuple[Problem, Path]:
    """For a command whose last argument is a file, after a problem unless flags describe that."""
    has_tables = any(build.keywords[name] for name in ("flow", "distance"))
    if len(files) != 2 - has_tables:
        raise InputError(f"give a PROBLEM, or --flow and --distance, and then one {role}")
    return build(*files[:-1]), Path(files[-1])
