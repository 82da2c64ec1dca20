"""The flags that describe a problem."""

from collections.abc import Hashable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bnb_qap.errors import InputError, quoted
from bnb_qap.io.catalogue import load
from bnb_qap.io.ratings import parse_ratings
from bnb_qap.io.spreadsheets import LAYOUTS, load_tables
from bnb_qap.objects.names import Axis, name_key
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
    distance: Annotated[File, Option(metavar="FILE", help="Distances or coordinates.")] = None,
    linear: Annotated[File, Option(metavar="FILE", help="Costs, facility by location.")] = None,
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
    if source is not None and not (flow or distance or linear or metric or ratings):
        plain = load(source)
    elif source is None and flow and distance:
        plain = load_tables(
            flow,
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
        )
    else:
        raise InputError("give either a PROBLEM alone, or both --flow and --distance")
    return _constrained(plain, fixed or [], forbidden or [], allowed or [], maximize)


def _constrained(
    plain: Problem, fixed: list[str], forbidden: list[str], allowed: list[str], maximize: bool
) -> Problem:
    both = axes(plain)
    choices: dict[Hashable, list[Hashable]] = {}
    for facility, location in _pairs(allowed, "--allowed", both):
        choices.setdefault(facility, []).append(location)
    pinned, barred = _pairs(fixed, "--fixed", both), _pairs(forbidden, "--forbidden", both)
    return constrained(plain, pinned, barred, choices, maximize)


def _pairs(texts: list[str], flag: str, both: tuple[Axis, Axis]) -> list[tuple[Hashable, Hashable]]:
    """Read ``F=L`` or ``F=L,L``. A name may itself hold an equals sign or a comma."""
    facilities, locations = ({name_key(str(name)): name for name in axis.labels} for axis in both)
    pairs = []
    for text in texts:
        splits = [(text[:k], text[k + 1 :]) for k, letter in enumerate(text) if letter == "="]
        if not splits:
            raise InputError(f"{flag} is {quoted(text)}; it must be FACILITY=LOCATION")
        left, right = next((s for s in splits if name_key(s[0]) in facilities), splits[0])
        for place in [right] if name_key(right) in locations else right.split(","):
            pair = facilities.get(name_key(left), left), locations.get(name_key(place), place)
            for axis, name in zip(both, pair, strict=True):
                axis.index(name, flag)
            pairs.append(pair)
    return pairs
