"""Write files so that a crash leaves the old content or the new, and never a part."""

import glob
import os
import secrets
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from bnb_qap.errors import InputError
from bnb_qap.system.folders import can_write


def check_writable(path: Path) -> None:
    """Refuse, before a long run, a file that could not be written after it."""
    if os.path.isdir(path):
        raise InputError(f"cannot write {path}: it is a folder")
    if not can_write(path.parent):
        raise InputError(f"cannot write {path}: {path.parent} is not a folder that can be written")


def draft_of(path: Path) -> Path:
    """A new name beside the file, which `remove_drafts` knows."""
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")


def write_atomically(path: Path, data: bytes | Iterable[bytes]) -> None:
    """Write a draft, whole or in pieces, sync it to the disk, and rename it."""
    draft = draft_of(path)
    try:
        with draft.open("xb") as file:
            file.writelines([data] if isinstance(data, bytes) else data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
        _sync_folder(path.parent)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def remove_drafts(path: Path) -> None:
    """Delete what `write_atomically` left behind when its process was killed."""
    with suppress(OSError):
        for draft in path.parent.glob(f".{glob.escape(path.name)}.????????.part"):
            draft.unlink()


def _sync_folder(folder: Path) -> None:
    """Make a rename survive a power cut, on systems that can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
