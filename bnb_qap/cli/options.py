"""The arguments and flags that several commands share."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from bnb_qap.bounders import NAMES, resolve
from bnb_qap.bounders.protocol import Bounder
from bnb_qap.bounders.sdrms.options import SOLVERS, Sdrms
from bnb_qap.cli.config import apply_config

BounderName = Annotated[
    str, Option(metavar="B", help=f"{', '.join(NAMES)}, or package.module:Name.")
]
TimeLimit = Annotated[float | None, Option(metavar="S", help="Stop after this many seconds.")]
NodeLimit = Annotated[int | None, Option(metavar="N", help="Stop after this many nodes.")]
Heuristic = Annotated[bool, Option(help="Use tabu search to find solutions.")]
Threads = Annotated[int | None, Option(metavar="T", help="By default, the usable cores.")]
MemoryLimit = Annotated[
    str, Option(metavar="SIZE", help="More lets the strong bound take larger problems.")
]
Seed = Annotated[int, Option(metavar="N", help="The seed of the heuristic.")]
SdpSolver = Annotated[str, Option(metavar="NAME", help=f"SDRMS: one of {', '.join(SOLVERS)}.")]
Split = Annotated[
    str, Option(metavar="WHICH", help="SDRMS: split the flow, the distance, or the best.")
]
Resplit = Annotated[bool, Option(help="SDRMS: split afresh at each node.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON value.")]
Config = Annotated[
    Path | None,
    Option(metavar="FILE", callback=apply_config, is_eager=True, help="A TOML file of settings."),
]

DEFAULT_SOLVER = SOLVERS[0]


def chosen_bounder(name: str, solver: str, split: str, resplit: bool = False) -> str | Bounder:
    """The bounder that the flags describe."""
    Sdrms(solver=solver.lower(), split=split)  # A misspelt flag is an error with any bounder.
    if ":" in name and "" not in sys.path:
        sys.path.append("")  # A module in the working folder is found, as it is by `python -m`.
    return resolve(name, solver=solver.lower(), split=split, resplit=resplit) or name
