"""``bnb-qap estimate``."""

from typing import Annotated

from typer import Option

from bnb_qap import api
from bnb_qap.cli import display, options
from bnb_qap.cli.doubts import with_warnings
from bnb_qap.cli.flag_groups import built_from
from bnb_qap.cli.inputs import problem_from_flags
from bnb_qap.cli.summary import print_summary
from bnb_qap.problem import Problem
from bnb_qap.result import number


@built_from("problem", problem_from_flags)
def estimate(
    problem: Problem,
    bounder: options.BounderName = "auto",
    time_limit: Annotated[float, Option(metavar="S", help="Seconds to sample for.")] = 7.0,
    threads: options.Threads = None,
    seed: options.Seed = 0,
    config: options.Config = None,
    as_json: options.AsJson = False,
) -> None:
    """Predict the nodes and the core time of a proof, from sampled dives."""
    chosen = options.chosen_bounder(bounder, options.DEFAULT_SOLVER, "best")
    print_summary(problem, time_limit=time_limit, threads=threads, seed=seed)
    found = api.estimate(problem, chosen, time_limit=time_limit, threads=threads, seed=seed)
    if as_json:
        display.print_json(with_warnings(found.to_dict()))
        return
    times = found.core_seconds, found.core_seconds_low, found.core_seconds_high
    display.print_fields(
        {
            "bounder": found.bounder,
            "best found": number(found.objective),
            "bound": number(found.bound),
            "nodes": f"{found.nodes:.3g}  ({found.nodes_low:.3g} to {found.nodes_high:.3g})",
            "core time": "{}  ({} to {})".format(*map(display.duration, times)),
        }
    )
