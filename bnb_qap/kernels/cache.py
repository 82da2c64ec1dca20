"""A disk cache for compiled kernels that cannot go stale.

Numba's own cache watches only the file that defines a function, so it misses an edit to a callee
elsewhere. Here the folder is named after all the source that any kernel can depend on.
"""

import functools
import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
import platformdirs
from numba.core import caching, serialize
from numba.core.registry import cpu_target

from bnb_qap.system.folders import can_write, open_to_others
from bnb_qap.system.sources import modules

log = logging.getLogger("bnb_qap")

_IMPORT = re.compile(rb"^from bnb_qap\.([\w.]+) import", re.MULTILINE)
_DIGEST_BYTES = 32


def fingerprint() -> str | None:
    """A digest of all the code that kernels can depend on, or None if that cannot be read."""
    code = _kernel_sources() or modules(".pyc")
    if not code:
        return None
    settings = (numba.config.OPT, numba.config.BOUNDSCHECK)
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__}".encode())
    digest.update(repr(settings).encode())
    for name in sorted(code):
        digest.update(name.encode() + code[name])
    return digest.hexdigest()[:20]


def _kernel_sources() -> dict[str, bytes]:
    """Every module that defines kernels, and all that those modules import."""
    sources = modules()
    imports = {name: [m.decode() for m in _IMPORT.findall(text)] for name, text in sources.items()}
    waiting = [name for name in sources if "kernels.jit" in imports[name]]
    # Parts hand over plain functions, which are compiled when they are first needed.
    waiting += [name for name in sources if name.startswith("model.parts.")]
    reached: dict[str, bytes] = {}
    while waiting:
        name = waiting.pop()
        if name in sources and name not in reached:
            reached[name] = sources[name]
            waiting += imports[name]
    return reached


# Taken at import, so that it describes the code that this process runs.
_FINGERPRINT = fingerprint()


def _homes() -> Iterator[Path]:
    """The places for the cache, best first."""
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


def writable_folder() -> Path | None:
    """The folder to which kernels are saved, if there is one."""
    return next((last for last in list(_folders())[-1:] if can_write(last)), None)


def holds(module: str, name: str) -> bool:
    """Whether an entry is stored for this processor."""
    start = _name_start(module, name, cpu_target.target_context.codegen().magic_tuple())
    return any(next(folder.glob(f"{start}*.nbc"), None) for folder in _folders())


def _name_start(module: str, name: str, processor: Any) -> str:
    return f"{module}.{name}-{_short_digest(processor)}-"


def _short_digest(value: Any) -> str:
    return hashlib.sha256(str(value).encode()).hexdigest()[:16]


class _Files:
    """One checksummed file for each signature and processor, so that writers never collide."""

    def __init__(self, function: Any) -> None:
        self._names = function.__module__, function.__name__

    def _file_name(self, key: Any) -> str:
        signature, processor = key[:2]
        return f"{_name_start(*self._names, processor)}{_short_digest(signature)}.nbc"

    def load(self, key: Any) -> Any:
        for folder in _folders():
            if not _is_safe(file := folder / self._file_name(key), folder.parent.parent):
                continue
            with suppress(OSError):
                stored = file.read_bytes()
                checksum, payload = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
                if hashlib.sha256(payload).digest() == checksum:
                    return pickle.loads(payload)
        return None

    def save(self, key: Any, data: Any) -> None:
        payload = serialize.dumps(data)
        for folder in _folders():
            with suppress(OSError):
                draft = folder / f"{self._file_name(key)}.{os.getpid()}"
                draft.touch(0o644)
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                draft.replace(folder / self._file_name(key))
                return


class _Serialiser(caching.CompileResultCacheImpl):
    """Numba's conversion of compiled code to and from bytes, without its choice of folder."""

    def __init__(self, function: Any) -> None:
        self._lineno = function.__code__.co_firstlineno


class KernelCache(caching.NullCache):
    """The cache of one kernel. With nowhere to write, the kernel is compiled in each process."""

    def __init__(self, function: Any) -> None:
        self._files = _Files(function)
        self._serialiser = _Serialiser(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        data = self._files.load((signature, context.codegen().magic_tuple()))
        if data is None:
            return None
        _prepare(context)
        return self._serialiser.rebuild(context, data)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # If a file has changed since the import, it is not known which version was compiled.
        if fingerprint() == _FINGERPRINT and self._serialiser.check_cachable(compiled):
            key = (signature, compiled.codegen.magic_tuple())
            self._files.save(key, self._serialiser.reduce(compiled))


@functools.cache
def _prepare(context: Any) -> None:
    """Start Numba's runtime, which is all that loaded code needs of the compiler."""
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
