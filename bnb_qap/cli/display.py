"""Progress on standard error, and results on standard output."""

import json
import math
import sys
from collections import deque
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, TextIO

import typer

from bnb_qap.errors import printable
from bnb_qap.result import Progress, number
from bnb_qap.system.stopwatch import COMPILER

INTERRUPTED = 130
# Seconds between plain progress lines while the incumbent stays the same.
LINE_INTERVAL = 5.0


def percent(share: float | None) -> str:
    """A gap."""
    return "-" if share is None or not math.isfinite(share) else f"{share:.2%}"


def duration(seconds: float) -> str:
    """A length of time, in the unit that suits it."""
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds:.3g} s"


def print_json(value: Any) -> None:
    """Print strict JSON."""
    print(json.dumps(value, allow_nan=False))


def print_fields(fields: dict[str, Any], stream: TextIO | None = None) -> None:
    """Print one aligned line for each field."""
    for label, value in fields.items():
        print(f"{label:<12}{printable(value)}", file=stream)


def print_table(rows: Sequence[Sequence[str]], right: Container[int] = ()) -> None:
    """Print aligned columns. Those in `right` are flush right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        laid = (c.rjust(widths[k]) if k in right else c.ljust(widths[k]) for k, c in enumerate(row))
        print("  ".join(laid).rstrip())


def exit_if(interrupted: bool) -> None:
    """End with the shell's status for Ctrl-C."""
    if interrupted:
        raise typer.Exit(INTERRUPTED)


def progress_line(progress: Progress) -> str:
    """The state of a solve, on one line."""
    line = (
        f"{progress.seconds:7.1f} s  nodes {progress.nodes:,}  bound {number(progress.bound)}  "
        f"best {number(progress.objective)}  gap {percent(progress.gap)}"
    )
    if progress.done is None or progress.seconds_left is None:
        return line
    return f"{line}  done {progress.done:.1%}  left {duration(progress.seconds_left)}"


@contextmanager
def progress_display(history: list[Progress] | None = None) -> Iterator[Callable[[Progress], None]]:
    """A callback that keeps one live line on a terminal, and prints plain lines elsewhere.

    While kernels compile, the live line shows that instead.
    """
    with _live_line() if sys.stderr.isatty() else nullcontext(_PlainLines()) as show:

        def callback(progress: Progress) -> None:
            show(progress)
            if history is not None:
                history.append(progress)

        yield callback


@contextmanager
def _live_line() -> Iterator[Callable[[Progress], None]]:
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    latest: deque[Progress] = deque(maxlen=1)

    def line() -> Text:
        return Text(COMPILER.status() or "".join(map(progress_line, tuple(latest))))

    with Live(console=Console(stderr=True), transient=True, get_renderable=line):
        yield latest.append


class _PlainLines:
    def __init__(self) -> None:
        self._objective: float | None = None
        self._due = LINE_INTERVAL

    def __call__(self, progress: Progress) -> None:
        if progress.objective != self._objective or progress.seconds >= self._due:
            self._objective, self._due = progress.objective, progress.seconds + LINE_INTERVAL
            print(progress_line(progress), file=sys.stderr, flush=True)
