"""Find out whether a folder can be written."""

import secrets
from pathlib import Path


def can_write(folder: Path) -> bool:
    """Whether a file can be made in the folder, found by making one.

    On Windows `os.access` calls every folder writable, and `tempfile` believes it and tries on.
    """
    probe = folder / f".{secrets.token_hex(8)}.probe"
    try:
        probe.touch(exist_ok=False)
        probe.unlink()
    except (OSError, ValueError):
        return False
    return True
