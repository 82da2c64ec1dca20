import shutil

import pytest

from tests.release.stored import RELEASES


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Work in a copy of the user's files, so that no test can change the stored ones."""
    for release in RELEASES:
        shutil.copytree(release / "files", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path
