import os

import pytest

import bnb_qap as qap
from bnb_qap.kernels import cache
from bnb_qap.system.folders import can_write
from tests.problems import random_problem


def test_the_probe_leaves_nothing_behind(tmp_path):
    assert can_write(tmp_path)
    assert not can_write(tmp_path / "missing")
    assert not list(tmp_path.iterdir())


def test_access_is_not_believed(monkeypatch, tmp_path):
    """As on Windows: a folder refuses new files, and `os.access` calls it writable."""
    (locked := tmp_path / "locked").mkdir()
    real_open = os.open

    def refusing_open(path, *arguments, **options):
        if str(path).startswith(str(locked)):
            raise PermissionError(13, "Access is denied")
        return real_open(path, *arguments, **options)

    monkeypatch.setattr(os, "open", refusing_open)
    with pytest.raises(qap.InputError, match="not a folder that can be written"):
        qap.solve(random_problem(0, 3), checkpoint=locked / "run.ckpt")
    monkeypatch.setattr(cache, "_homes", lambda: [locked, tmp_path, tmp_path / "unused"])
    assert [folder.parent.parent for folder in cache._folders()] == [locked, tmp_path]
