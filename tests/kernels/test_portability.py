import os
import subprocess
import sys

import pytest

from tests.conftest import ROOT


@pytest.mark.slow
def test_the_vector_kernels_pass_on_a_generic_processor():
    tests = ["kernels/test_assignment.py", "search/test_heuristics.py", "test_exactness.py"]
    chosen = "lane or multiply or walk or planted or 1e9 or beyond"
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
