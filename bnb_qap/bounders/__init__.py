"""The bounds, by name. Each is imported only when it is asked for."""

import pkgutil
from typing import Any

from bnb_qap.bounders.checks import require_method
from bnb_qap.bounders.protocol import Bounder
from bnb_qap.bounders.registry import BASIC, BUILTINS, WRITERS
from bnb_qap.bounders.sdrms.options import Sdrms
from bnb_qap.errors import InputError, unknown

AUTO = "auto"
NAMES = (AUTO, *BUILTINS)


def resolve(bounder: str | Bounder, **sdrms_options: Any) -> Bounder | None:
    """The bounder with this name, or the user's own object. ``auto`` gives None."""
    if not isinstance(bounder, str):
        try:
            made = bounder() if isinstance(bounder, type) else bounder
        except TypeError as error:
            raise InputError(f"cannot make the bounder without arguments: {error}") from None
        require_method(made, "prepare(root)", "a bounder")
        return made
    if ":" in bounder:
        return resolve(_imported(bounder.strip()))
    name = bounder.strip().lower()
    return None if name == AUTO else named(name, **sdrms_options)


def named(name: str, **sdrms_options: Any) -> Bounder:
    """The bounder with this name."""
    if name not in BUILTINS:
        raise InputError(unknown("bounder", name, NAMES))
    return BUILTINS[name].make(**(sdrms_options if BUILTINS[name].class_name == "Sdrms" else {}))


def for_a_proof(bounder: Bounder | None) -> Bounder:
    """The form of a bounder that takes only steps that a proof can hold."""
    bounder = named(next(iter(WRITERS))) if bounder is None else bounder
    if (name := builtin_name(bounder)) not in WRITERS:
        raise InputError(
            f"a proof cannot hold the bounds of {name_of(bounder)}; "
            f"choose from {', '.join([AUTO, *WRITERS])}"
        )
    return WRITERS[name](bounder)


def _imported(spec: str) -> Any:
    try:
        found = pkgutil.resolve_name(spec)
    except (ImportError, AttributeError, ValueError, SyntaxError) as error:
        raise InputError(f'cannot load the bounder "{spec}": {error}') from None
    require_method(found, "prepare(root)", "a bounder")
    return found


def name_of(bounder: Bounder | None) -> str:
    """What results and tables call a bounder: its ``name``, or else its class's."""
    return AUTO if bounder is None else str(getattr(bounder, "name", type(bounder).__name__))


def builtin_name(bounder: Bounder | None) -> str | None:
    """The name of one of our own bounders, or None for a user's, whatever that calls itself."""
    if bounder is None:
        return AUTO
    kind = type(bounder).__module__, type(bounder).__name__
    is_ours = any(kind == (f"{__name__}.{b.module}", b.class_name) for b in BUILTINS.values())
    return name_of(bounder) if is_ours else None


def may_use_basic(bounder: Bounder | None) -> bool:
    """Whether the search is free to use the basic bound alone."""
    return builtin_name(bounder) in (AUTO, BASIC)


def is_light(bounder: Bounder | None) -> bool:
    """Whether a search starts with no Python at a node, and no call of BLAS."""
    name = builtin_name(bounder)
    return name == AUTO or (name in BUILTINS and BUILTINS[name].is_light)


def is_compiled(bounder: Bounder | None) -> bool:
    """Whether a bounder's tree is searched with no Python at a node."""
    if isinstance(bounder, Sdrms):
        return bounder.solver == "native" and not bounder.resplit
    return is_light(bounder)
