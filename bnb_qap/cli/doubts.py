"""Doubts about the input: each is printed at once, and kept for ``--json``."""

import logging
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from typer.core import TyperCommand

from bnb_qap.errors import InputWarning, listing, printable, warn
from bnb_qap.model.names import name_key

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
    """A command that warns of a flag that is given twice, or that replaces a list in a preset."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, order = self.make_parser(ctx).parse_args(args=list(args))
        for flag, count in Counter(order).items():
            if count > 1 and not flag.multiple:
                spellings = " or ".join(flag.opts + flag.secondary_opts)
                warn(f"{spellings} is given {count} times, and only the last counts; give it once")
        rest = super().parse_args(ctx, args)
        for flag in (flag for flag in dict.fromkeys(order) if flag.multiple):
            preset = (ctx.default_map or {}).get(flag.name, ())
            if lost := _replaced(flag.name, preset, ctx.params.get(flag.name) or ()):
                warn(
                    f"{flag.opts[0]} replaces the preset's list, so {listing(lost)} no longer "
                    "holds. To keep both, put all of them in the preset, or all in flags"
                )
        return rest


def _replaced(name: str, preset: Iterable[str], given: Iterable[str]) -> list[str]:
    """The entries of a preset that no flag repeats, or gives a new value."""

    def subject(text: str) -> str:
        is_setting = name in ("fixed", "allowed", "capacity", "apart", "near")
        return name_key(text.rpartition("=")[0] if is_setting else text).replace(" ", "")

    covered = set(map(subject, given))
    return [text for text in preset if subject(text) not in covered]
