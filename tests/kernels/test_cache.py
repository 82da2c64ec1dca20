import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import bnb_qap
from bnb_qap.kernels import cache

CALLEE = "from bnb_qap.kernels.jit import kernel\n@kernel\ndef inner():\n    return {}\n"
CALLER = """from bnb_qap.callee import inner
from bnb_qap.kernels.jit import entry
@entry
def outer():
    return inner()
"""
PROGRAM = """
import logging, os, sys, numba
before = dict(vars(numba.config)), dict(os.environ)
logging.basicConfig(stream=sys.stdout, level="INFO")
from bnb_qap.caller import outer
print(outer())
assert before == (dict(vars(numba.config)), dict(os.environ))
"""


@pytest.fixture
def copy(tmp_path):
    package = shutil.copytree(Path(bnb_qap.__file__).parent, tmp_path / "bnb_qap")
    (package / "callee.py").write_text(CALLEE.format(1))
    (package / "caller.py").write_text(CALLER)
    return tmp_path


def run(folder, **variables):
    """Whether the program said that it compiled, and its answer."""
    environment = os.environ | {"BNB_QAP_CACHE": str(folder / "cache")} | variables
    command = [sys.executable, "-B", "-c", PROGRAM]
    out = subprocess.check_output(command, cwd=folder, env=environment, text=True)
    return "compiling" in out, int(out.split()[-1])


def test_an_edit_to_a_callee_in_another_file_is_noticed(copy):
    assert run(copy) == (True, 1)
    assert run(copy) == (False, 1)
    (copy / "bnb_qap" / "callee.py").write_text(CALLEE.format(2))
    assert run(copy) == (True, 2)
    assert not list((copy / "bnb_qap").rglob("*.nb?"))


def test_a_damaged_file_is_compiled_again(copy):
    run(copy)
    (stored,) = (copy / "cache").rglob("*.nbc")
    stored.write_bytes(stored.read_bytes()[:-100])
    assert run(copy) == (True, 1)


@pytest.mark.skipif(sys.platform != "linux", reason="moves the cache with XDG_CACHE_HOME")
def test_without_a_writable_home_the_cache_is_a_private_temporary_folder(copy):
    nowhere = str(copy / "bnb_qap" / "caller.py" / "below a file")
    variables = {"BNB_QAP_CACHE": nowhere, "XDG_CACHE_HOME": nowhere, "TMPDIR": str(copy)}
    assert run(copy, **variables) == (True, 1)
    assert run(copy, **variables) == (False, 1)
    (copy / f"bnb-qap-{os.getuid()}").chmod(0o777)
    assert run(copy, **variables) == (True, 1)


@pytest.mark.parametrize("compiled", [False, True], ids=["source", "bytecode"])
def test_an_edit_is_noticed_in_a_zip(copy, compiled):
    (copy / "elsewhere").mkdir()
    for value, compiles in ((1, True), (1, False), (2, True)):
        if compiles:
            (copy / "bnb_qap" / "callee.py").write_text(CALLEE.format(f"{value}{' ' * value}"))
            with zipfile.PyZipFile(copy / "app.zip", "w") as archive:
                for path in [] if compiled else (copy / "bnb_qap").rglob("*.py"):
                    archive.write(path, path.relative_to(copy))
                if compiled:
                    archive.writepy(copy / "bnb_qap")
        assert run(copy / "elsewhere", PYTHONPATH=str(copy / "app.zip")) == (compiles, value)


@pytest.mark.skipif(sys.platform != "linux", reason="moves the cache with XDG_CACHE_HOME")
@pytest.mark.parametrize("part", ["..", ".", "kernels", "kernels/*", "kernels/*/*"])
def test_a_cache_that_others_can_write_is_passed_over(tmp_path, monkeypatch, caplog, part):
    home, files = tmp_path / "shared" / "cache", cache._Files(run)
    monkeypatch.setenv("BNB_QAP_CACHE", str(home))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "next"))
    files.save(("signature", "processor"), "code")
    assert (files.load(("signature", "processor")), caplog.text) == ("code", "")
    exposed = next(home.glob(part)) if "*" in part else home / part
    exposed.chmod(0o777)
    assert files.load(("signature", "processor")) is None
    assert f"other users can write to {exposed.resolve()}" in caplog.text
    assert cache.writable_folder().is_relative_to(home if exposed.is_file() else tmp_path / "next")
