"""Names that have an order of their own: numbers, dates, times and days of the week."""

import datetime
import itertools
import numbers
import re
from collections.abc import Hashable, Iterator
from typing import Any

from bnb_qap.model.names import Names, name_key

_DAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_MONTHS = ["january", "february", "march", "april", "may", "june", "july", "august"]
_MONTHS += ["september", "october", "november", "december"]
_TWELVE_HOURS = re.compile(r"(\d{1,2})(?:[:.](\d\d))? ?([ap])\.?m\b\.?")
_NUMBER = re.compile(r"[-+]?\d+(?:\.\d+)?")

_Key = tuple[Any, ...]


def runs_in_order(names: Names) -> bool | None:
    """Whether the names rise, in any way that they can be read. None if they have no order."""
    verdicts = [all(a <= b for a, b in itertools.pairwise(keys)) for keys in _readings(names)]
    return any(verdicts) if verdicts else None


def pattern(name: Hashable) -> str:
    """What the names of one series have in common: all but their numbers."""
    return re.sub(r"\d+", "#", name_key(name))


def _readings(names: Names) -> Iterator[list[Any]]:
    """The ways to turn all the names into values that can be compared."""
    for kind in (numbers.Real, datetime.timedelta):
        if all(isinstance(name, kind) for name in names):
            yield list(names)
            return
    texts = list(map(name_key, names))
    if all(map(_NUMBER.fullmatch, texts)):
        yield list(map(float, texts))
        return
    shapes, keys = zip(*map(_parts, texts), strict=True)
    if len(set(shapes)) > 1 or not keys[0]:
        return
    kinds = re.findall("[#DM]", shapes[0])
    if kinds[0] == "D" and len(kinds) < 4:
        # A week may start on any day, but a date beside the day says more.
        yield [((key[0] - keys[0][0]) % 7, *key[1:]) for key in keys]
    if kinds[0] == "D":
        keys, kinds = tuple(key[1:] for key in keys), kinds[1:]
        if "M" not in kinds and not re.search("#[-/.]#", shapes[0]):
            return
    if kinds == ["M"]:
        yield [(key[0] - keys[0][0]) % 12 for key in keys]
    for order in _field_orders(shapes[0], kinds, keys):
        yield [(*(key[k] for k in order), *key[len(order) :]) for key in keys]


def _field_orders(shape: str, kinds: list[str], keys: tuple[_Key, ...]) -> list[tuple[int, ...]]:
    """Which fields may be the year, the month and the day. Other names compare as written."""
    is_date = "M" in kinds or re.search(r"#([-/.])#\1#|#[/.]#", shape)
    if not is_date or len(kinds) < 2 or keys[0][0] > 31:
        return [()]
    has_year = len(kinds) > 2 and not re.search(r"^[^:]*?[#M][^#M]+[#M][^#M]+#:", shape)
    months = [kinds.index("M")] if "M" in kinds[:2] else [0, 1]
    return [(2,) * has_year + (k, 1 - k) for k in months if max(key[k] for key in keys) <= 12] or [
        ()
    ]


def _parts(text: str) -> tuple[str, _Key]:
    """The text with # for each number, D for a weekday and M for a month; and their values."""
    values = []

    def mark(found: re.Match[str]) -> str:
        if (word := found[0]).isdecimal():
            values.append(int(word[:30]))
            return "#"
        for sign, series in (("D", _DAYS), ("M", _MONTHS)):
            for number, full in enumerate(series, 1):
                if len(word) >= 3 and full.startswith(word):
                    values.append(number)
                    return sign
        return word

    return re.sub(r"\d+|[^\W\d_]+", mark, _TWELVE_HOURS.sub(_as_24_hours, text)), tuple(values)


def _as_24_hours(found: re.Match[str]) -> str:
    return f"{int(found[1]) % 12 + 12 * (found[3] == 'p')}:{found[2] or 0}"
