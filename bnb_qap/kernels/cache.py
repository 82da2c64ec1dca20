"""A disk cache for compiled kernels that cannot go stale.

Numba's own cache watches only the file that defines a function, so it misses an edit to a callee
elsewhere. Here the folder is named after all the source that any kernel can depend on.
"""

import functools
import hashlib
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

from bnb_qap.system.folders import can_write

PACKAGE = Path(__file__).resolve().parent.parent
_IMPORT = re.compile(rb"^from bnb_qap\.([\w.]+) import", re.MULTILINE)
_DIGEST_BYTES = 32


def fingerprint(package: Path) -> str:
    """A digest of every module that defines kernels, and of all that those modules import."""
    sources = {
        ".".join(path.relative_to(package).with_suffix("").parts).removesuffix(".__init__"): (
            path.read_bytes()
        )
        for path in package.rglob("*.py")
    }
    imports = {name: [m.decode() for m in _IMPORT.findall(text)] for name, text in sources.items()}
    waiting = [name for name in sources if "kernels.jit" in imports[name]]
    reached = set()
    while waiting:
        name = waiting.pop()
        if name in sources and name not in reached:
            reached.add(name)
            waiting += imports[name]
    settings = (numba.config.OPT, numba.config.BOUNDSCHECK)
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__}".encode())
    digest.update(repr(settings).encode())
    for name in sorted(reached):
        digest.update(name.encode() + sources[name])
    return digest.hexdigest()[:20]


# Taken at import, so that it describes the code that this process runs.
_FINGERPRINT = fingerprint(PACKAGE)


def _homes() -> Iterator[Path]:
    """The places for the cache, best first."""
    if chosen := os.environ.get("BNB_QAP_CACHE"):
        yield Path(chosen)
    yield platformdirs.user_cache_path("bnb-qap")
    if hasattr(os, "getuid"):
        # Cached files are code: in a shared folder, trust only one that no other user can write.
        with suppress(OSError):
            private = Path(tempfile.gettempdir(), f"bnb-qap-{os.getuid()}")
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                yield private


def _folders() -> Iterator[Path]:
    """The first folder that can be written, after any better ones that can only be read."""
    for home in _homes():
        folder = home / "kernels" / _FINGERPRINT
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
        yield folder
        if can_write(folder):
            return


def writable_folder() -> Path | None:
    """The folder to which kernels are saved, if there is one."""
    *_, last = _folders()
    return last if can_write(last) else None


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
            with suppress(OSError):
                stored = (folder / self._file_name(key)).read_bytes()
                checksum, payload = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
                if hashlib.sha256(payload).digest() == checksum:
                    return pickle.loads(payload)
        return None

    def save(self, key: Any, data: Any) -> None:
        payload = serialize.dumps(data)
        for folder in _folders():
            with suppress(OSError):
                draft = folder / f"{self._file_name(key)}.{os.getpid()}"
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
        if fingerprint(PACKAGE) == _FINGERPRINT and self._serialiser.check_cachable(compiled):
            key = (signature, compiled.codegen.magic_tuple())
            self._files.save(key, self._serialiser.reduce(compiled))


@functools.cache
def _prepare(context: Any) -> None:
    """Start Numba's runtime, which is all that loaded code needs of the compiler."""
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
