"""The build hook that compiles every kernel into the wheel. Editable installs skip it.

BNB_QAP_LEVELS lists the levels of instructions to build for, such as "x86-64-v2,x86-64-v3". By
default that is the highest that this machine has. "host" is this very processor, and "none" builds
a wheel of pure Python, which compiles on first use.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The instructions that each level of the x86-64 psABI adds to the one before, by LLVM's names.
ADDED = {
    "x86-64": "cmov cx8 fxsr mmx sse sse2",
    "x86-64-v2": "cx16 popcnt sahf sse3 sse4.1 sse4.2 ssse3",
    "x86-64-v3": "avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave",
    "x86-64-v4": "avx512bw avx512cd avx512dq avx512f avx512vl",
}
# Each compiling process takes about 400 MB.
MOST_PROCESSES = 4


def features_of(level: str) -> list[str]:
    """All the instructions of a level."""
    if level not in ADDED:
        raise ValueError(
            f"BNB_QAP_LEVELS has {level!r}; choose from {', '.join(ADDED)}, host, none"
        )
    return " ".join([*ADDED.values()][: [*ADDED].index(level) + 1]).split()


def own_level() -> str:
    """The highest level that this machine has. Other architectures have no levels."""
    from llvmlite import binding

    has = binding.get_host_cpu_features()
    return next((x for x in reversed(ADDED) if all(map(has.get, features_of(x)))), "host")


def compile_for(level: str, source: Path, folder: Path, cache: Path) -> None:
    """Numba compiles on one thread, so there is a process for each core."""
    variables = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    variables["BNB_QAP_CACHE"] = str(cache)
    if level != "host":
        features = ",".join(f"+{feature}" for feature in features_of(level))
        variables |= {"NUMBA_CPU_NAME": level, "NUMBA_CPU_FEATURES": features}
    folder.mkdir(parents=True)
    command = [sys.executable, "-B", "-m", "bnb_qap.kernels.building", str(folder)]
    count = min(os.cpu_count() or 1, MOST_PROCESSES)
    processes = [subprocess.Popen(command, cwd=source, env=variables) for _ in range(count)]
    if any([process.wait() for process in processes]):
        raise RuntimeError("the kernels did not compile; BNB_QAP_LEVELS=none builds without them")


class Kernels(BuildHookInterface):
    """Adds them as ``bnb_qap/kernels/compiled/LEVEL/``, and tags the wheel for this platform."""

    _scratch: Path | None = None

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        wanted = os.environ.get("BNB_QAP_LEVELS", "").replace(",", " ").split()
        if version == "editable" or wanted == ["none"]:
            return
        self._scratch = scratch = Path(tempfile.mkdtemp())
        for level in dict.fromkeys(wanted or [own_level()]):
            compile_for(level, Path(self.root), scratch / "compiled" / level, scratch / "cache")
        build_data["force_include"][str(scratch / "compiled")] = "bnb_qap/kernels/compiled"
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self._scratch:
            shutil.rmtree(self._scratch)
