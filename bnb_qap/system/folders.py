"""Find out whether a folder can be written, by this user or by others."""

import os
import secrets
import stat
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


def open_to_others(path: Path, within: Path) -> Path | None:
    """The first of the path and its parents through which another user could change it, if any.

    The path must be resolved. Above the folder that it is `within`, a shared folder does no harm
    if only the owner of an entry may replace it, as in /tmp. Windows is not checked.
    """
    for each in (path, *path.parents) if hasattr(os, "geteuid") else ():
        try:
            status = each.lstat()
        except OSError:
            continue
        is_guarded = each in within.parents and status.st_mode & stat.S_ISVTX
        if status.st_uid not in (0, os.geteuid()) or (_others_may_write(status) and not is_guarded):
            return each
    return None


def _others_may_write(status: os.stat_result) -> bool:
    if status.st_mode & stat.S_IWOTH:
        return True
    return bool(status.st_mode & stat.S_IWGRP) and not _is_own_group(status)


def _is_own_group(status: os.stat_result) -> bool:
    """Many systems give each user a group of the same name, and let it write all that they make."""
    import grp
    import pwd

    try:
        group, owner = grp.getgrgid(status.st_gid), pwd.getpwuid(status.st_uid)
    except KeyError:
        return False
    return group.gr_name == owner.pw_name and set(group.gr_mem) <= {owner.pw_name}
