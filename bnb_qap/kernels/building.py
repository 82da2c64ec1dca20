"""Compile the kernels that a wheel ships, for the processor that Numba is set to.

    python -m bnb_qap.kernels.building FOLDER

Several of these may run at once on one folder, and share the work. `hatch_build.py` starts them.
"""

import logging
import sys
from pathlib import Path

from bnb_qap.kernels import cache
from bnb_qap.kernels.signatures import listed


def build(folder: Path) -> None:
    """Each kernel goes to the process that first makes its file."""
    cache.write_checked(folder / cache.NEEDS, " ".join(sorted(cache.needs())).encode())
    for function, signature in listed():
        name = cache.file_name(function, signature)
        try:
            (folder / name).touch(exist_ok=False)
        except FileExistsError:
            continue
        print(f"compiling {name.partition('-')[0]} for {folder.name}", flush=True)
        function.compile(signature)
        if (content := cache.load(name)) is None:
            raise RuntimeError(f"{name} was compiled, but could not be stored")
        cache.write_checked(folder / name, content)


if __name__ == "__main__":
    logging.disable()
    build(Path(sys.argv[1]))
