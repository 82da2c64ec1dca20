"""Compile every entry without running a problem, from the list of their argument types.

``python -m tests.kernels.workload`` writes that list, and a test holds it to the code.
"""

import json
import pkgutil
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import numba
import numpy as np
from numba import types

from bnb_qap.kernels.jit import as_entry
from bnb_qap.kernels.reference import ReferenceType


def listed() -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """Each entry, with one of its signatures."""
    stored = json.loads(files("bnb_qap.kernels").joinpath("signatures.json").read_bytes())
    for name, *arguments in stored["entries"]:
        signature = tuple(_type_of(argument, stored["types"]) for argument in arguments)
        yield as_entry(pkgutil.resolve_name(name)), signature


def compile_listed() -> None:
    """Load each from the package or the cache, or else compile it."""
    for function, signature in listed():
        function.compile(signature)


def _type_of(text: str, named: dict[str, Any]) -> Any:
    """``&Path`` is a reference, ``float64[2C]`` an array, and ``float64[2C!]`` a read-only one."""
    if text.startswith("&"):
        return ReferenceType(_type_of(text[1:], named))
    if text.endswith("]"):
        element, shape = text[:-1].split("[")
        return types.Array(_type_of(element, named), int(shape[0]), shape[1], readonly="!" in shape)
    if text not in named:
        return getattr(types, text)
    kind, *fields = named[text]
    if kind == "record":
        return numba.from_dtype(np.dtype([tuple(field.split()) for field in fields]))
    kinds = [_type_of(field, named) for field in fields]
    return types.BaseTuple.from_types(kinds, pkgutil.resolve_name(kind))
