"""The bounds, by name. Each is imported only when it is asked for."""

from importlib import import_module
from typing import Any

from bnb_qap.bounders.checks import require_method
from bnb_qap.bounders.protocol import Bounder
from bnb_qap.errors import InputError, unknown

AUTO = "auto"
# Each name's module, class and arguments.
_TABLE: dict[str, tuple[str, ...]] = {
    "glb": ("glb", "GilmoreLawler"),
    "qpb": ("qpb.bounder", "Qpb"),
    "rlt1": ("rlt1", "Rlt1"),
    "sdrms-one": ("sdrms.options", "Sdrms", "one"),
    "sdrms-sum": ("sdrms.options", "Sdrms", "sum"),
    "sdrms-svd": ("sdrms.options", "Sdrms", "svd"),
}
NAMES = (AUTO, *_TABLE)


def resolve(bounder: str | Bounder, **sdrms_options: Any) -> Bounder | None:
    """The bounder with this name, or the user's own object. ``auto`` gives None."""
    if not isinstance(bounder, str):
        made = bounder() if isinstance(bounder, type) else bounder
        require_method(made, "prepare(root)", "a bounder")
        return made
    name = bounder.strip().lower()
    return None if name == AUTO else named(name, **sdrms_options)


def named(name: str, **sdrms_options: Any) -> Bounder:
    """The bounder with this name."""
    if name not in _TABLE:
        raise InputError(unknown("bounder", name, NAMES))
    module, class_name, *arguments = _TABLE[name]
    options = sdrms_options if class_name == "Sdrms" else {}
    return getattr(import_module(f"{__name__}.{module}"), class_name)(*arguments, **options)


def name_of(bounder: Bounder | None) -> str:
    """What results and tables call a bounder: its ``name``, or else its class's."""
    return AUTO if bounder is None else str(getattr(bounder, "name", type(bounder).__name__))
