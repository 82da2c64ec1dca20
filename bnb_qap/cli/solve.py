"""``bnb-qap solve``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from bnb_qap import api
from bnb_qap.cli import display, options
from bnb_qap.io.catalogue import load
from bnb_qap.io.qaplib import write_sln
from bnb_qap.result import Result


def solve(
    problem: options.ProblemName,
    bounder: options.BounderName = "auto",
    time_limit: options.TimeLimit = None,
    node_limit: options.NodeLimit = None,
    gap: Annotated[float, Option(metavar="G", help="Stop within this share: 0.05 is 5%.")] = 0.0,
    threads: Annotated[int | None, Option(metavar="T", help="By default, all cores.")] = None,
    heuristic: options.Heuristic = True,
    seed: options.Seed = 0,
    sdp_solver: options.SdpSolver = options.DEFAULT_SOLVER,
    split: options.Split = "best",
    resplit: options.Resplit = False,
    output: Annotated[Path | None, Option(metavar="FILE", help="Write a .sln file.")] = None,
    config: options.Config = None,
    as_json: options.AsJson = False,
) -> None:
    """Find an optimal assignment, and prove it."""
    loaded = load(problem)
    chosen = options.chosen_bounder(bounder, sdp_solver, split, resplit)
    with display.progress_display() as show:
        result = api.solve(
            loaded, chosen, time_limit, node_limit, gap, threads, heuristic, None, seed, show
        )
    if as_json:
        display.print_json(result.to_dict())
    else:
        _print_result(result)
    if output and result.assignment is not None and result.objective is not None:
        write_sln(output, result.assignment, result.objective)
    display.exit_if(result.status == "interrupted")


def _print_result(result: Result) -> None:
    fields = {
        "status": result.status.value,
        "objective": display.number(result.objective),
        "bound": display.number(result.bound),
        "gap": display.percent(result.gap),
        "bounder": result.bounder,
        "nodes": f"{result.nodes:,}",
        "seconds": f"{result.seconds:.2f}",
    }
    if result.trial_bounds:
        fields["nodes"] += f", and {result.trial_bounds:,} trial bounds"
    if result.fallbacks:
        fields["fallbacks"] = f"{result.fallbacks:,} conic solves failed; GLB stood in"
    if result.assignment is not None:
        locations = " ".join(map(str, result.assignment))
        fields["assignment"] = f"{locations}  (the location of each facility, from 0)"
    display.print_fields(fields)
