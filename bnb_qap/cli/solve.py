"""``bnb-qap solve``."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Option

from bnb_qap import api
from bnb_qap.cli import display, options, plots
from bnb_qap.cli.flag_groups import built_from
from bnb_qap.cli.inputs import problem_from_flags
from bnb_qap.io.qaplib import read_sln
from bnb_qap.io.results import check_output, write_result
from bnb_qap.problem import Problem
from bnb_qap.result import Progress, Result

log = logging.getLogger("bnb_qap")
File = Path | None


@built_from("problem", problem_from_flags)
def solve(
    problem: Problem,
    bounder: options.BounderName = "auto",
    time_limit: options.TimeLimit = None,
    node_limit: options.NodeLimit = None,
    gap: Annotated[float, Option(metavar="G", help="Stop within this share: 0.05 is 5%.")] = 0.0,
    threads: options.Threads = None,
    heuristic: options.Heuristic = True,
    seed: options.Seed = 0,
    initial: Annotated[File, Option(metavar="FILE", help="Start from this .sln file.")] = None,
    sdp_solver: options.SdpSolver = options.DEFAULT_SOLVER,
    split: options.Split = "best",
    resplit: options.Resplit = False,
    output: Annotated[File, Option(metavar="FILE", help="Write .sln, .json or .csv.")] = None,
    plot: Annotated[File, Option(metavar="FILE", help="Draw the run and the layout.")] = None,
    config: options.Config = None,
    as_json: options.AsJson = False,
) -> None:
    """Find an optimal assignment, and prove it."""
    chosen = options.chosen_bounder(bounder, sdp_solver, split, resplit)
    start = read_sln(initial, problem).assignment if initial else None
    if output:
        check_output(output)
    if plot:
        plots.check_plot(plot)
    history: list[Progress] = []
    with display.progress_display(history if plot else None) as show:
        result = api.solve(
            problem, chosen, time_limit, node_limit, gap, threads, heuristic, start, seed, show
        )
    if as_json:
        display.print_json(result.to_dict())
    else:
        _print_result(result)
    if output and not write_result(output, result):
        log.warning("there is no assignment to write to %s", output)
    if plot:
        plots.plot_solve(problem, [*history, result], plot)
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
        fields["fallbacks"] = f"{result.fallbacks:,} SDP solves failed; GLB stood in"
    if result.mapping is None:
        display.print_fields(fields)
    elif all(isinstance(name, int) for pair in result.mapping.items() for name in pair):
        locations = " ".join(map(str, result.mapping.values()))
        fields["assignment"] = f"{locations}  (the location of each facility, from 0)"
        display.print_fields(fields)
    else:
        display.print_fields(fields)
        print()
        pairs = [(str(facility), str(location)) for facility, location in result.mapping.items()]
        display.print_table([("facility", "location"), *pairs])
