import os
import shutil
import subprocess
import sys

import pytest

import hatch_build
from tests.conftest import ROOT


@pytest.mark.slow
def test_the_vector_kernels_pass_on_a_generic_processor():
    tests = ["kernels/test_assignment.py", "search/test_heuristics.py", "test_exactness.py"]
    tests += ["kernels/test_assignment_ascent.py", "kernels/test_dense.py"]
    chosen = "lane or multiply or walk or planted or 1e9 or beyond or duals"
    command = [sys.executable, "-m", "pytest", "-q", "-k", chosen, *(f"tests/{t}" for t in tests)]
    environment = os.environ | {"NUMBA_CPU_NAME": "generic"}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_without_the_compiler_the_error_names_the_variable():
    command = [sys.executable, "-m", "bnb_qap", "solve", "tai12a"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("error: NUMBA_DISABLE_JIT is set")


@pytest.mark.slow
@pytest.mark.skipif(hatch_build.own_level() != "x86-64-v3", reason="needs AVX2, and no AVX-512")
@pytest.mark.parametrize(("level", "is_loaded"), [("x86-64-v2", True), ("x86-64-v4", False)])
def test_a_wheel_for_another_level_gives_the_same_optima(tmp_path, level, is_loaded):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, env=os.environ | {"BNB_QAP_LEVELS": level}, check=True)
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), tmp_path, "zip")
    program = """
import numpy as np, bnb_qap as qap
problem, line = qap.load("tai12a"), abs(np.subtract.outer(range(4), range(4)))
for bounder in ("auto", "qpb", "rlt1", "dnn", "sdrms-sum"):
    print(qap.solve(problem, bounder).objective)
print(qap.solve(qap.Problem(problem.flow, line, capacity=3, rules=[qap.before(0, 1)])).objective)
"""
    command, cache = [sys.executable, "-c", program], {"BNB_QAP_CACHE": str(tmp_path / "cache")}
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | cache, capture_output=True)
    assert done.stdout == subprocess.check_output(command, cwd=ROOT)
    assert done.stdout.split()[:5] == [b"224416"] * 5
    assert (done.returncode, done.stderr.count(b"compiling")) == (0, 0 if is_loaded else 1)
