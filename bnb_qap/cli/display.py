"""Progress on standard error, and results on standard output."""

import json
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import typer

from bnb_qap.result import Progress, Status

INTERRUPTED = 130
# Seconds between plain progress lines while the incumbent stays the same.
LINE_INTERVAL = 5.0


def number(value: float | None) -> str:
    """A cost or bound, to as many digits as mean something."""
    if value is None:
        return "-"
    return str(value) if isinstance(value, int) else f"{value:.12g}"


def percent(share: float | None) -> str:
    """A gap."""
    return "-" if share is None or not math.isfinite(share) else f"{share:.2%}"


def print_json(value: Any) -> None:
    """Print strict JSON."""
    print(json.dumps(value, allow_nan=False))


def print_fields(fields: dict[str, Any]) -> None:
    """Print one aligned line for each field."""
    for label, value in fields.items():
        print(f"{label:<12}{value}")


def exit_if_interrupted(status: Status) -> None:
    """End with the shell's status for Ctrl-C."""
    if status is Status.INTERRUPTED:
        raise typer.Exit(INTERRUPTED)


def progress_line(progress: Progress) -> str:
    """The state of a solve, on one line."""
    return (
        f"{progress.seconds:7.1f} s  nodes {progress.nodes:,}  bound {number(progress.bound)}  "
        f"best {number(progress.objective)}  gap {percent(progress.gap)}"
    )


@contextmanager
def progress_display() -> Iterator[Callable[[Progress], None]]:
    """A callback that keeps one live line on a terminal, and prints plain lines elsewhere."""
    if not sys.stderr.isatty():
        yield _PlainLines()
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    with Live(console=Console(stderr=True), transient=True, auto_refresh=False) as live:
        yield lambda progress: live.update(Text(progress_line(progress)), refresh=True)


class _PlainLines:
    def __init__(self) -> None:
        self._objective: float | None = None
        self._due = LINE_INTERVAL

    def __call__(self, progress: Progress) -> None:
        if progress.objective != self._objective or progress.seconds >= self._due:
            self._objective, self._due = progress.objective, progress.seconds + LINE_INTERVAL
            print(progress_line(progress), file=sys.stderr, flush=True)
