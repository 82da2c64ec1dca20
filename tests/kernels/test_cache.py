import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import bnb_qap
import hatch_build
from bnb_qap.kernels import cache
from bnb_qap.kernels.signatures import listed
from bnb_qap.system import sources
from bnb_qap.system.stopwatch import COMPILER, Stopwatch
from tests.conftest import ROOT
from tests.kernels import workload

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
    home = tmp_path / "shared" / "cache"
    monkeypatch.setenv("BNB_QAP_CACHE", str(home))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "next"))
    cache.save("a.nbc", b"code")
    assert (cache.load("a.nbc"), caplog.text) == (b"code", "")
    exposed = next(home.glob(part)) if "*" in part else home / part
    exposed.chmod(0o777)
    assert cache.load("a.nbc") is None
    assert f"other users can write to {exposed.resolve()}" in caplog.text
    cache.save("b.nbc", b"code")
    (saved,) = tmp_path.rglob("*b.nbc")
    assert saved.is_relative_to(home if exposed.is_file() else tmp_path / "next")


def ship(folder, level):
    """Build the one entry into the copy of the package, as the build hook does."""
    kernels = folder / "bnb_qap" / "kernels"
    (kernels / "signatures.json").write_text('{"types": {}, "entries": [["bnb_qap.caller:outer"]]}')
    hatch_build.compile_for(level, folder, kernels / cache.SHIPPED / level, folder / "building")
    (file,) = (kernels / cache.SHIPPED / level).glob("*.nbc")
    return file


def as_if(level):
    """The variables under which a process takes its processor to be of this level."""
    features = ",".join(f"+{feature}" for feature in hatch_build.features_of(level))
    return {"NUMBA_CPU_NAME": level, "NUMBA_CPU_FEATURES": features}


on_x86 = pytest.mark.skipif(hatch_build.own_level() == "host", reason="needs x86-64")


def test_a_shipped_kernel_needs_no_folder_and_is_not_run_for_other_source(copy):
    ship(copy, "host")
    assert run(copy) == (False, 1)
    assert not (copy / "cache").exists()
    (copy / "bnb_qap" / "callee.py").write_text(CALLEE.format(2))
    assert run(copy) == (True, 2)


@pytest.mark.parametrize("name", ["*.nbc", cache.NEEDS])
def test_a_damaged_shipped_file_is_replaced_from_the_cache(copy, name):
    (file,) = ship(copy, "host").parent.glob(name)
    file.write_bytes(file.read_bytes()[:-9])
    assert run(copy) == (True, 1)
    assert run(copy) == (False, 1)


def test_a_shipped_kernel_is_not_run_under_another_numba(copy):
    ship(copy, "host")
    patch = "import numba\nnumba.version_info = numba.version_info._replace(short=(0, 1))\n"
    (copy / "sitecustomize.py").write_text(patch)
    assert run(copy, PYTHONPATH=str(copy)) == (True, 1)


@on_x86
def test_only_a_level_that_the_processor_has_is_loaded(copy):
    ship(copy, "x86-64-v4")
    assert run(copy, **as_if("x86-64-v2")) == (True, 1)
    shutil.rmtree(copy / "cache")
    ship(copy, "x86-64")
    assert run(copy, **as_if("x86-64-v2")) == run(copy) == (False, 1)


@on_x86
def test_the_highest_such_level_comes_first(copy):
    for level in ("x86-64", "x86-64-v4", "x86-64-v2"):
        ship(copy, level)
    program = "from bnb_qap.kernels import cache; print(*(x.name for x in cache._shipped()))"
    environment = os.environ | as_if("x86-64-v2")
    out = subprocess.check_output([sys.executable, "-c", program], cwd=copy, env=environment)
    assert out.split() == [b"x86-64-v2", b"x86-64"]


def test_the_listed_signatures_are_those_that_solves_call(tmp_path):
    """If this fails, run ``python -m tests.kernels.workload``."""
    command = [sys.executable, "-m", "tests.kernels.workload", tmp_path / "list"]
    subprocess.run(command, cwd=ROOT, check=True)
    assert (tmp_path / "list").read_text() == workload.LIST.read_text()


def test_each_listed_signature_is_read_back_as_it_was_written_and_no_entry_lacks_one():
    stored, named = json.loads(workload.LIST.read_text()), {}
    for (_, signature), (_, *texts) in zip(listed(), stored["entries"], strict=True):
        assert [workload.text_of(kind, named) for kind in signature] == texts
    defined = {
        f"bnb_qap.{module}:{name.decode()}"
        for module, text in sources.modules().items()
        for name in re.findall(rb"^@entry\ndef (\w+)", text, re.MULTILINE)
    }
    assert defined <= {name for name, *_ in stored["entries"]}


def test_the_clock_stands_still_while_compiling_and_the_status_says_so():
    with COMPILER.busy("dive"):
        assert (Stopwatch().seconds, COMPILER.status()[-14:]) == (0, "compiling dive")
    assert COMPILER.status() is None
