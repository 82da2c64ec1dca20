"""Doubts about the input: each is printed at once, and kept for ``--json``."""

import logging
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from typer.core import TyperCommand

from bnb_qap.errors import InputWarning, printable, warn

log = logging.getLogger("bnb_qap")
_DOUBTS: ContextVar[list[str]] = ContextVar("doubts")


@contextmanager
def collecting() -> Iterator[None]:
    """Collect and log every `InputWarning` of one command."""
    doubts: list[str] = []
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, InputWarning):
            show_other(message, category, *where, **more)
        elif str(message) not in doubts:
            doubts.append(str(message))
            log.warning("%s", printable(message))

    token = _DOUBTS.set(doubts)
    try:
        with warnings.catch_warnings(action="always", category=InputWarning):
            warnings.showwarning = show
            yield
    finally:
        _DOUBTS.reset(token)


def with_warnings(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields of a JSON answer, and the doubts so far."""
    return fields | {"warnings": list(_DOUBTS.get([]))}


class WatchfulCommand(TyperCommand):
    """A command that warns of a flag that is given twice, as only its last value counts."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, order = self.make_parser(ctx).parse_args(args=list(args))
        for flag, count in Counter(order).items():
            if count > 1 and not flag.multiple:
                spellings = " or ".join(flag.opts + flag.secondary_opts)
                warn(f"{spellings} is given {count} times, and only the last counts; give it once")
        return super().parse_args(ctx, args)
