"""Compiled kernels on disk: those that came with the package, and a cache for any others.

Numba's own cache watches only the file that defines a function, so it misses an edit to a callee
elsewhere. Here the folder is named after all the source that any kernel can depend on.
"""

import functools
import hashlib
import itertools
import logging
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize
from numba.core.registry import cpu_target

from bnb_qap.system.folders import can_write, open_to_others
from bnb_qap.system.sources import modules

log = logging.getLogger("bnb_qap")

_IMPORT = re.compile(rb"^from bnb_qap\.([\w.]+) import", re.MULTILINE)
_DIGEST_BYTES = 32
# The folder in this package that holds a folder of kernels for each level of instructions.
SHIPPED = "compiled"
# The file in each of those that lists what its kernels need.
NEEDS = "needs"


def fingerprint() -> str | None:
    """A digest of all the code that kernels can depend on, or None if that cannot be read."""
    code = _kernel_sources() or modules(".pyc")
    if not code:
        return None
    # The machine code does not depend on the version of Python, but for builds such as "t".
    python = sys.implementation.name, getattr(sys, "abiflags", "")
    compiler = numba.version_info.short, numba.config.OPT, numba.config.BOUNDSCHECK
    digest = hashlib.sha256(repr((python, compiler)).encode())
    for name in sorted(code):
        digest.update(name.encode() + code[name])
    return digest.hexdigest()[:20]


def _kernel_sources() -> dict[str, bytes]:
    """Every module that defines kernels, and all that those modules import."""
    sources = modules()
    waiting = [name for name, text in sources.items() if b"bnb_qap.kernels.jit import" in text]
    # Parts hand over plain functions, which are compiled when they are first needed.
    waiting += [name for name in sources if name.startswith("model.parts.")]
    reached: dict[str, bytes] = {}
    while waiting:
        name = waiting.pop()
        if name in sources and name not in reached:
            reached[name] = sources[name]
            waiting += [module.decode() for module in _IMPORT.findall(sources[name])]
    return reached


# Taken at import, so that it describes the code that this process runs.
_FINGERPRINT = fingerprint()


def _homes() -> Iterator[Path]:
    """The places for the cache, best first."""
    import platformdirs

    if chosen := os.environ.get("BNB_QAP_CACHE"):
        yield Path(chosen)
    yield platformdirs.user_cache_path("bnb-qap")
    if hasattr(os, "getuid"):
        with suppress(OSError):
            yield Path(tempfile.gettempdir(), f"bnb-qap-{os.getuid()}")


def _folders() -> Iterator[Path]:
    """The first safe folder that can be written, after any better ones that can only be read."""
    for home in (Path(os.path.realpath(home)) for home in _homes()) if _FINGERPRINT else ():
        folder = home / "kernels" / str(_FINGERPRINT)
        if not _is_safe(folder, home):
            continue
        with suppress(OSError):
            for each in (*folder.parents[::-1], folder) if not folder.is_dir() else ():
                each.mkdir(0o755, exist_ok=True)
        # Someone else may have made it in the meantime.
        if _is_safe(folder, home):
            yield folder
            if can_write(folder):
                return


def _is_safe(path: Path, home: Path) -> bool:
    """Cached files are pickles and machine code, so whoever can write them can run anything."""
    if exposed := open_to_others(Path(os.path.realpath(path)), home):
        _warn_once(exposed, home)
    return exposed is None


@functools.cache
def _warn_once(exposed: Path, home: Path) -> None:
    log.warning(
        "the compile cache in %s is not used, as other users can write to %s. Make it yours or "
        "root's and run chmod go-w on it, or name another folder in BNB_QAP_CACHE",
        *(home, exposed),
    )


def _short_digest(value: Any) -> str:
    return hashlib.sha256(str(value).encode()).hexdigest()[:16]


def _target() -> tuple[str, str, str]:
    """The system, the processor and the instructions that this process compiles for."""
    return cpu_target.target_context.codegen().magic_tuple()


def needs() -> set[str]:
    """What the code that this process compiles needs of another, in order to run there."""
    triple, _, features = _target()
    return {str(_FINGERPRINT), triple, *(x for x in features.split(",") if x.startswith("+"))}


@functools.cache
def _shipped() -> list[Traversable]:
    """The package's folders of kernels that can run here, with the widest instructions first."""
    home, found = files("bnb_qap.kernels") / SHIPPED, []
    for folder in home.iterdir() if home.is_dir() else ():
        if (listing := checked_content(folder / NEEDS)) is not None:
            found.append((set(listing.decode().split()), folder))
    found.sort(key=lambda each: -len(each[0]))
    return [folder for needed, folder in found if needed <= needs()]


def checked_content(file: Traversable) -> bytes | None:
    """What follows the checksum, or None if the file is missing or damaged."""
    try:
        stored = file.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def write_checked(file: Path, content: bytes) -> None:
    """With its checksum, and through a draft, so that writers never collide."""
    draft = file.with_name(f"{file.name}.{os.getpid()}")
    draft.touch(0o644)
    draft.write_bytes(hashlib.sha256(content).digest() + content)
    draft.replace(file)


def file_name(function: Any, signature: Any) -> str:
    """That of one form of an entry."""
    return f"{function.__module__}.{function.__name__}-{_short_digest(signature)}.nbc"


def _cached_files(name: str) -> Iterator[Path]:
    """Several processors may share one cache."""
    return (folder / f"{_short_digest(_target())}-{name}" for folder in _folders())


def load(name: str) -> bytes | None:
    """A file's content, from the package or else from the cache."""
    safe = (file for file in _cached_files(name) if _is_safe(file, file.parents[2]))
    candidates = itertools.chain((folder / name for folder in _shipped()), safe)
    return next(filter(None, map(checked_content, candidates)), None)


def save(name: str, content: bytes) -> None:
    """To the first folder of the cache that takes it."""
    for file in _cached_files(name):
        with suppress(OSError):
            return write_checked(file, content)


class _Serialiser(caching.CompileResultCacheImpl):
    """Numba's conversion of compiled code to and from bytes, without its choice of folder."""

    def __init__(self, function: Any) -> None:
        self._lineno = function.__code__.co_firstlineno


class KernelCache(caching.NullCache):
    """The cache of one kernel. With nowhere to write, the kernel is compiled in each process."""

    def __init__(self, function: Any) -> None:
        self._function, self._serialiser = function, _Serialiser(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (content := load(file_name(self._function, signature))) is None:
            return None
        _prepare(context)
        return self._serialiser.rebuild(context, pickle.loads(content))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # If a file has changed since the import, it is not known which version was compiled.
        if fingerprint() == _FINGERPRINT and self._serialiser.check_cachable(compiled):
            *needed, _environments = self._serialiser.reduce(compiled)
            # Only code that handles Python objects reads the environments of its callees. To load
            # them would import Numba's array library, and with it SciPy.
            content = serialize.dumps((*needed, ()))
            save(file_name(self._function, signature), content)


@functools.cache
def _prepare(context: Any) -> None:
    """Start Numba's runtime, which is all that loaded code needs of the compiler."""
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
