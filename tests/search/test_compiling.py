import os
import subprocess
import sys
from importlib import import_module

import pytest

import bnb_qap as qap
from bnb_qap.kernels import cache
from bnb_qap.search.scheduler import compiling
from bnb_qap.system.stopwatch import COMPILER, Stopwatch
from tests.problems import layout_problem


@pytest.mark.parametrize("bundle", compiling.BUNDLES.values(), ids=list(compiling.BUNDLES))
def test_each_bundle_has_one_compiled_form_and_is_found_in_the_cache(bundle):
    assert len(getattr(import_module(bundle.module), bundle.entry).overloads) == 1
    assert cache.holds(bundle.module, bundle.entry)
    assert not cache.holds(bundle.module, "absent")


@pytest.mark.parametrize(("seconds", "is_worth_it"), [(1e-3, True), (1e3, False)])
def test_a_rival_is_compiled_only_if_the_tree_repays_it(monkeypatch, seconds, is_worth_it):
    compiled = []
    monkeypatch.setattr(compiling, "missing", lambda names: [n for n in names if n == "qpb"])
    monkeypatch.setitem(
        compiling.BUNDLES, "qpb", compiling.BUNDLES["qpb"]._replace(seconds=seconds)
    )
    monkeypatch.setattr(compiling, "exercise", compiled.append)
    assert qap.solve(layout_problem(4, 4), threads=1).status == "optimal"
    assert compiled == ["qpb"] * is_worth_it


def test_without_a_second_process_all_bundles_compile_here(monkeypatch):
    exercised = []
    monkeypatch.setattr(compiling, "missing", list)
    monkeypatch.setattr(compiling, "exercise", exercised.append)
    monkeypatch.setattr(sys, "executable", "/opt/host-program")
    compiling.compile_bundles(compiling.BUNDLES, cores=2)
    assert exercised == list(compiling.BUNDLES)


def test_the_clock_stands_still_while_compiling_and_the_status_says_so():
    with COMPILER.busy():
        stopwatch = Stopwatch()
        with COMPILER.busy():
            COMPILER.doing = "tree"
        assert (stopwatch.seconds, COMPILER.status()[-14:]) == (0, "compiling tree")
    assert COMPILER.status() is None


def test_a_first_solve_compiles_only_what_it_needs(tmp_path):
    command = [sys.executable, "-m", "bnb_qap", "solve", "tai15a"]
    subprocess.run(command, env=os.environ | {"BNB_QAP_CACHE": str(tmp_path)}, check=True)
    stored = " ".join(path.name for path in tmp_path.rglob("*.nbc"))
    assert "loop.dive" in stored
    assert "qpb" not in stored
