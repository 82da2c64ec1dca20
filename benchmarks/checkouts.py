"""Run Python in a process of its own, with the package of one checkout."""

import os
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent.parent


def python(checkout: Path, *words: str, **variables: str) -> str:
    """What it prints."""
    environment = os.environ | {"PYTHONPATH": str(checkout)} | variables
    command = [sys.executable, *words]
    return subprocess.run(
        command, cwd=checkout, env=environment, capture_output=True, text=True, check=True
    ).stdout
