"""Numbers as people write them: decimal commas, grouped thousands and typographic signs."""

import math
import re
from collections.abc import Iterable

from bnb_qap.errors import InputError, quoted
from bnb_qap.inputs.tables.columns import DASHES, VOID

# Text from a file, or a number that a workbook stored as one.
Cell = str | int | float

_INFINITY = re.compile(r"(?i)[+\-\N{MINUS SIGN}]?(?:inf|infinity|\N{INFINITY})")
_GROUPERS = (
    " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
)
_OTHER = {".": ",", ",": "."}


def _pattern(decimal: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{_OTHER[decimal]}{_GROUPERS}][0-9]{{3}})+)"
    mantissa = rf"(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    return re.compile(rf"[+\-\N{{MINUS SIGN}}]?{mantissa}(?:[eE][+-]?[0-9]+)?")


_NUMBER = {decimal: _pattern(decimal) for decimal in _OTHER}
_PLAIN = {
    decimal: str.maketrans(
        {decimal: ".", "\N{MINUS SIGN}": "-"} | dict.fromkeys(other + _GROUPERS, "")
    )
    for decimal, other in _OTHER.items()
}


def is_blank(cell: Cell) -> bool:
    """Whether the cell is empty or a dash."""
    return cell == "" or cell in DASHES


def is_void(cell: Cell) -> bool:
    """Whether the cell holds what programs write for a value that is missing or has failed."""
    return bool(VOID.fullmatch(str(cell)))


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number with either decimal mark."""
    if not isinstance(cell, str):
        return True
    return any(pattern.fullmatch(cell) for pattern in (*_NUMBER.values(), _INFINITY))


def is_text(cell: Cell) -> bool:
    """Whether the cell holds something that is not a number."""
    return not is_blank(cell) and not is_number(cell)


def decimal_mark(name: str, cells: Iterable[Cell], separator: str | None) -> str:
    """The decimal mark that a file's numbers show, or an error if they do not settle it."""
    only: dict[str, str] = {}
    either = None
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
            if len(fits) == 1:
                only.setdefault(fits[0], cell)
            elif fits and (separator != "," or "," in cell):
                either = either or cell
    if len(only) == 2:
        raise InputError(
            f"{name} mixes decimal marks, in {quoted(only['.'])} and {quoted(only[','])}; "
            "use one, and name it with --decimal"
        )
    if either and not only:
        raise InputError(
            f"{name}: {quoted(either)} could hold decimals or thousands; "
            'name the decimal mark with --decimal "." or --decimal ","'
        )
    return next(iter(only), ".")


def parse_number(cell: Cell, decimal: str) -> float | None:
    """The cell's value, which is an int if it is written as one. None if it is not a number."""
    if not isinstance(cell, str):
        return cell
    if _INFINITY.fullmatch(cell):
        return -math.inf if cell[0] in DASHES else math.inf
    if len(cell) > 100 or not _NUMBER[decimal].fullmatch(cell):
        return None
    plain = cell.translate(_PLAIN[decimal])
    value = int(plain) if plain.lstrip("+-").isdigit() else float(plain)
    return value if math.isfinite(value) else None
