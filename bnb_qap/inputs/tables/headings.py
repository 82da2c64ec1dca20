"""What the headings of a table say about its columns."""

import re
from collections.abc import Sequence

from bnb_qap.errors import InputError, listing, quoted
from bnb_qap.model.names import name_key

AXES = ("x", "y", "z")
_NAMES = ("name", "location", "site", "id", "label", "unnamed:")
_DEGREES = ("lat", "latitude", "lon", "lng", "longitude")
_PLACES = {"location", "site", "place", "position", "slot", "period", "day", "time", "room"}
_PLACES |= {"gate", "bay", "table", "host", "processor"}
_VALUES = ("flow", "count", "weight", "value", "amount", "trips", "distance", "length", "cost")
# Headings that go together as axes, by how they start.
_AXIS_PAIRS = ("row col", "east north", "left top", "u v", "i j", "horiz vert", "across down")
_MARK = re.compile(r"^(?:first|second|other|from|to)[ _.-]+|[ _.-]*\d+$|[ _.-]+[a-z]$")
_UNIT = re.compile(r"[(\[].*")


def first_word(heading: str) -> str:
    """The word that a heading starts with, so that ``x (m)`` and ``x_pos`` are x."""
    return re.split(r"[ _(\[]", heading)[0]


def is_name(heading: str) -> bool:
    """Whether a heading says that its column holds names."""
    return first_word(heading) in _NAMES or heading.endswith(("_id", " id"))


def is_place(heading: object) -> bool:
    """Whether a heading says that its column holds locations."""
    return first_word(name_key(heading)).removesuffix("s") in _PLACES


def is_value(heading: str) -> bool:
    """Whether a heading says that its column holds the values of pairs."""
    return heading in _VALUES


def are_twins(one: str, other: str) -> bool:
    """Whether two headings are one word, told apart by a mark: ``exam1`` and ``exam2``."""
    stems = {_MARK.sub("", heading) for heading in (one, other)}
    return len(stems) == 1 and bool(stems.pop())


def head_a_list(headings: Sequence[str]) -> bool:
    """Whether three headings are those of two names and a value, and not three names."""
    if len(headings) != 3 or not all(heading[:1].isalpha() for heading in headings):
        return False
    one, other, value = headings
    return is_value(value) or (are_twins(one, other) and not are_twins(one, value))


def unlettered_doubts(axes: Sequence[str], names: str | None, place: str) -> list[str]:
    """Doubts about coordinates that are not headed x and y. `names` heads a column of numbers."""
    words = list(map(name_key, axes))
    if names is not None and is_place(names):
        return [
            f"{place}: the numbers under {quoted(names)} are read as names, and only "
            f"{listing(axes)} as coordinates. Head the names id, or the coordinates x and y"
        ]
    stems = [pair.split() for pair in _AXIS_PAIRS]
    is_pair = any(all(any(w.startswith(stem) for w in words) for stem in pair) for pair in stems)
    if len(axes) < 2 or is_pair or has_degrees(words) or are_twins(*words[:2]):
        return []
    return [
        f"{place}: {listing(axes)} are each read as a coordinate. Head the coordinates x and y; "
        "a number of seats belongs in the capacity"
    ]


def has_degrees(headings: list[str]) -> bool:
    """Whether any heading is a latitude or a longitude."""
    return any(first_word(heading) in _DEGREES for heading in headings)


def coordinate_columns(
    headings: list[str], numeric: list[int], name: str
) -> tuple[list[int], list[str]]:
    """The columns headed x, y and z, if there is an x, and any doubts about them.

    Headings that go on alike belong together, as ``x size`` and ``y size`` do. Where there are
    several such families, the coordinates are the one that has nothing but a unit after the letter.
    """
    lettered = [k for axis in AXES for k, h in enumerate(headings) if first_word(h) == axis]
    xs = [k for k in lettered if headings[k][0] == "x"]
    if not xs:
        return [], []
    if xs == lettered and all(_family(headings[k]).isdecimal() for k in xs):
        return xs, []  # x_1, x_2 and so on
    x = _plainest(headings, xs, name)
    family, rivals = _family(headings[x]), {_family(headings[k]) for k in xs}
    axes, doubts = [x], []
    for axis in AXES[1:]:
        found = [k for k in lettered if headings[k][0] == axis]
        own = [k for k in found if _family(headings[k]) == family]
        if found := own or [k for k in found if _family(headings[k]) not in rivals]:
            axes.append(_plainest(headings, found, name))
            if not own and axis == "z":
                doubts.append(
                    f"{name}: {quoted(headings[axes[-1]])} is taken for a third coordinate; "
                    "if it is none, remove or rename it"
                )
    others = [headings[k] for k in numeric if k not in axes and not is_name(headings[k])]
    if family and len(others) >= len(axes) > 1:
        doubts.append(
            f"{name}: the coordinates are taken from {listing(headings[k] for k in axes)}, and "
            f"not from {listing(others)}. Head the right ones just x and y"
        )
    return axes, doubts


def _family(heading: str) -> str:
    return _UNIT.sub("", heading[1:]).strip(" _")


def _plainest(headings: list[str], columns: list[int], name: str) -> int:
    bare = [k for k in columns if len(headings[k]) == 1]
    best = bare or [k for k in columns if not _family(headings[k])] or columns
    if len(best) > 1:
        raise InputError(
            f"{name} has the columns {listing(headings[k] for k in best)}; "
            f"head only the coordinate {quoted(headings[best[0]][0])}"
        )
    return best[0]
