"""Let several commands share a group of flags."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

Command = Callable[..., None]


def built_from(parameter: str, build: Callable[..., Any]) -> Callable[[Command], Command]:
    """Give a command the flags of `build`, and pass it what they build as `parameter`."""
    return _with_flags(parameter, dict(inspect.signature(build).parameters), build)


def bound_to(
    parameter: str, build: Callable[..., Any], without: str | None = None
) -> Callable[[Command], Command]:
    """Give a command the flags of `build`, perhaps but one, and pass it `build` bound to them."""
    group = {name: p for name, p in inspect.signature(build).parameters.items() if name != without}
    return _with_flags(parameter, group, functools.partial(functools.partial, build))


def _with_flags(
    parameter: str, group: dict[str, inspect.Parameter], build: Callable[..., Any]
) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**flags: Any) -> None:
            built = build(**{name: flags.pop(name) for name in group})
            command(**flags, **{parameter: built})

        own = [p for p in inspect.signature(command).parameters.values() if p.name != parameter]
        merged = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *group.values())]
        setattr(wrapper, "__signature__", inspect.Signature(merged))  # noqa: B010
        wrapper.__annotations__ = {p.name: p.annotation for p in merged}
        return wrapper

    return decorate
