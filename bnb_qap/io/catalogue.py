"""Find a problem by its path or its name."""

import os
from pathlib import Path

from bnb_qap.errors import InputError
from bnb_qap.io import taillard
from bnb_qap.io.qaplib import read_dat
from bnb_qap.problem import Problem


def load(source: str | os.PathLike[str]) -> Problem:
    """Read a QAPLIB ``.dat`` file, or find an instance by name, such as ``"tai15a"``."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a path or an instance's name, not {type(source).__name__}")
    path = Path(source)
    if os.path.exists(path) or path.name != os.fspath(source):
        return read_dat(path)
    name = path.name.lower().removesuffix(".dat")
    folder = os.environ.get("BNB_QAP_DATA")
    if folder and os.path.isfile(stored := Path(folder, f"{name}.dat")):
        return read_dat(stored)
    if name in taillard.SIZES:
        return taillard.generate(taillard.SIZES[name])
    raise InputError(f"{source} is not a file, nor an instance in the folder BNB_QAP_DATA")
