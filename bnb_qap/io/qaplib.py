"""QAPLIB's ``.dat`` problems and ``.sln`` solutions."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bnb_qap.arrays import Ints
from bnb_qap.errors import InputError
from bnb_qap.io.text import read_text
from bnb_qap.objects.limits import check_size
from bnb_qap.objects.tables import real_numbers
from bnb_qap.problem import Problem
from bnb_qap.system.atomic import write_atomically

_INTEGER = re.compile(r"[+-]?[0-9]{1,30}")
_REAL = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_HEAD = 100_000


def read_dat(path: Path) -> Problem:
    """Read the size, the flow, the distance and, if there is a third matrix, the linear term.

    A known optimum beside the size is passed over, and so is a solution after the matrices.
    """
    name, text = path.name, read_text(path)
    # The size is checked before the rest is even split into words.
    n = _size(name, _lines(text[:_HEAD]) or _lines(text))
    lines = _lines(text)
    header = len(lines[0][1])
    most = 3 * n * n + n + 3
    if (found := sum(len(words) for _, words in lines) - 1) > most:
        raise InputError(f"{name} holds {found} numbers after the size; size {n} needs {2 * n * n}")
    numbers = _numbers(name, lines)[2 if header == 2 else 1 :]
    count = _matrix_count(name, n, numbers)
    try:
        return Problem(*real_numbers(numbers[: count * n * n], "a matrix").reshape(count, n, n))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _matrix_count(name: str, n: int, numbers: list[float]) -> int:
    needed = 2 * n * n
    holds = f"{name} holds {len(numbers)} numbers after the size; size {n} needs {needed}"
    if len(numbers) < needed:
        raise InputError(f"{holds}, so {needed - len(numbers)} are missing. Is the file cut short?")
    for count in (3, 2):
        rest = numbers[count * n * n :]
        if len(numbers) >= count * n * n and (not rest or _is_solution(rest, n)):
            return count
    raise InputError(f"{holds}, or {3 * n * n} with a linear term. Is the size right?")


def _is_solution(numbers: list[float], n: int) -> bool:
    """Whether the numbers are a permutation, with at most its size and cost around it."""
    parts = [sorted(numbers[start : start + n]) for start in range(3)]
    wanted = [list(range(n)), list(range(1, n + 1))]
    return len(numbers) <= n + 2 and any(part in wanted for part in parts)


@dataclass(frozen=True)
class Solution:
    """A solution file, read against its problem.

    Attributes
    ----------
    inverted
        The file lists the facility at each location: only that reading has the stated cost.
    """

    assignment: Ints
    objective: float
    stated: float | None
    inverted: bool
    zero_based: bool

    @property
    def cost_matches(self) -> bool:
        """Whether the file states no other cost than the assignment has."""
        return self.stated is None or _same_cost(self.stated, self.objective)


def read_sln(path: Path, problem: Problem) -> Solution:
    """Read the size, the cost if there is one, and the location of each facility."""
    name, lines = path.name, _lines(read_text(path).replace(",", " "))
    n, m = problem.linear.shape
    if (size := _size(name, lines)) != n:
        raise InputError(f"{name} is a solution of size {size}; the problem has size {n}")
    numbers = _numbers(name, lines)[1:]
    has_cost = len(numbers) > n or len(lines[0][1]) == 2
    stated, listed = (numbers[0], numbers[1:]) if has_cost else (None, numbers)
    if len(listed) != n:
        raise InputError(f"{name} lists {len(listed)} locations; size {n} needs {n}")
    zero_based = 0 in listed
    if len(set(listed)) < n or not set(listed) <= set(range(1 - zero_based, m + 1 - zero_based)):
        raise InputError(f"{name} must list {n} different locations from 1 to {m}")
    assignment = np.array(listed, np.int64) - (not zero_based)
    inverted = False
    if stated is not None and n == m and not _same_cost(stated, problem.cost(assignment)):
        inverted = _same_cost(stated, problem.cost(np.argsort(assignment)))
    if inverted:
        assignment = np.argsort(assignment)
    return Solution(assignment, problem.cost(assignment), stated, inverted, zero_based)


def write_sln(path: Path, assignment: Ints, objective: float) -> None:
    """Write the size and cost, then each facility's location, counted from 1."""
    locations = " ".join(str(location + 1) for location in assignment)
    write_atomically(path, f"{len(assignment)} {objective}\n{locations}\n".encode())


def _same_cost(stated: float, cost: float) -> bool:
    return stated == cost or (isinstance(cost, float) and math.isclose(stated, cost, rel_tol=1e-9))


def _lines(text: str) -> list[tuple[int, list[str]]]:
    """The words of each line that has any, with its number. ``#`` starts a comment."""
    lines = enumerate(text.replace("\N{MINUS SIGN}", "-").split("\n"), 1)
    return [(k, words) for k, line in lines if line and (words := line.partition("#")[0].split())]


def _size(name: str, lines: list[tuple[int, list[str]]]) -> int:
    if not lines:
        raise InputError(f"{name} is empty")
    number, (word, *_) = lines[0]
    if not _INTEGER.fullmatch(word) or int(word) < 1:
        raise InputError(
            f'{name}, line {number}: "{word[:40]}" is not a size. '
            "The file must start with the number of facilities"
        )
    check_size(int(word), name)
    return int(word)


def _numbers(name: str, lines: list[tuple[int, list[str]]]) -> list[float]:
    return [_number(name, number, word) for number, words in lines for word in words]


def _number(name: str, line: int, word: str) -> float:
    if _INTEGER.fullmatch(word):
        return int(word)
    if _REAL.fullmatch(word):
        return float(word)
    raise InputError(f'{name}, line {line}: "{word[:40]}" is not a number')
