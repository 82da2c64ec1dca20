"""Find a problem by its path, or by its name in QAPLIB (Burkard, Karisch and Rendl)."""

import csv
import functools
import os
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import platformdirs

from bnb_qap.errors import InputError, unknown
from bnb_qap.inputs.files import taillard

# The checksums are those of this commit's files. BNB_QAP_URL names a mirror.
SOURCE = (
    "https://raw.githubusercontent.com/mhahsler/qap/"
    "85b2b645bb222e641e00a9a7c5d72660052516b2/inst/qaplib"
)


class Instance(NamedTuple):
    """One line of the catalogue. `proved` says whether the best known cost is the optimum."""

    name: str
    size: int
    best_known: int
    proved: bool
    sha256: str


@functools.cache
def instances() -> dict[str, Instance]:
    """All of QAPLIB, by name."""
    with files("bnb_qap.inputs.files").joinpath("catalogue.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    return {r[0]: Instance(r[0], int(r[1]), int(r[2]), r[3] == "yes", r[4]) for r in rows}


def locate(source: str | os.PathLike[str]) -> Path | str:
    """The file that `load` is to read, or the name of an instance that can be generated."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a path or an instance's name, not {type(source).__name__}")
    path = Path(source)
    if os.path.isfile(path) or path.name != os.fspath(source):
        return path
    name = path.name.lower().removesuffix(".dat")
    for folder in filter(None, (os.environ.get("BNB_QAP_DATA"), str(_cache()))):
        if os.path.isfile(stored := Path(folder, f"{name}.dat")):
            return stored
    if path.suffix or os.path.exists(path):
        return path
    if name in taillard.SIZES:
        return name
    if name not in instances():
        raise InputError(f"no such file, and {unknown('instance', source, instances())}")
    return _download(instances()[name])


def _cache() -> Path:
    return Path(
        os.environ.get("BNB_QAP_CACHE") or platformdirs.user_cache_path("bnb-qap"), "qaplib"
    )


def _download(instance: Instance) -> Path:
    from bnb_qap.inputs.files.download import DownloadError, download

    path = _cache() / f"{instance.name}.dat"
    url = f"{os.environ.get('BNB_QAP_URL', SOURCE).rstrip('/')}/{path.name}"
    try:
        download(url, instance.sha256, path)
    except DownloadError as cause:
        raise InputError(
            f"cannot download {url} ({cause}). Put {path.name} in {path.parent}, "
            "or set BNB_QAP_DATA to a folder that holds it"
        ) from None
    return path
