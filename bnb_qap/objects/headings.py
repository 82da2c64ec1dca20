"""Which columns of a table of points are its coordinates."""

import re

from bnb_qap.errors import InputError, listing, quoted

AXES = ("x", "y", "z")
_NAMES = ("name", "location", "site", "id", "label", "unnamed:")
_DEGREES = ("lat", "latitude", "lon", "lng", "longitude")
_UNIT = re.compile(r"[(\[].*")


def first_word(heading: str) -> str:
    """The word that a heading starts with, so that ``x (m)`` and ``x_pos`` are x."""
    return re.split(r"[ _(\[]", heading)[0]


def is_name(heading: str) -> bool:
    """Whether a heading says that its column holds names."""
    return first_word(heading) in _NAMES or heading.endswith(("_id", " id"))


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
