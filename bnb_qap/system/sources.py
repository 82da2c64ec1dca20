"""The package's own code, wherever it is kept: in a folder or a zip, as source or as bytecode."""

import hashlib
from collections.abc import Iterator
from importlib.resources import files
from importlib.resources.abc import Traversable


def modules(suffix: str = ".py") -> dict[str, bytes]:
    """The content of each file with this suffix, by its module's name within the package."""
    return {
        name.removesuffix(suffix).removesuffix(".__init__"): file.read_bytes()
        for name, file in _files(files("bnb_qap"), "")
        if name.endswith(suffix)
    }


def code_digest() -> str:
    """A short digest of all the source, whichever line ends it has."""
    digest = hashlib.sha256()
    for name, text in sorted(modules().items()):
        digest.update(name.encode() + text.replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


def _files(folder: Traversable, prefix: str) -> Iterator[tuple[str, Traversable]]:
    for entry in folder.iterdir() if folder.is_dir() else ():
        if entry.name.startswith(".") or entry.name == "__pycache__":
            continue
        if entry.is_dir():
            yield from _files(entry, f"{prefix}{entry.name}.")
        else:
            yield prefix + entry.name, entry
