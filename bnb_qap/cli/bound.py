"""``bnb-qap bound``."""

from typing import Annotated

import typer

from bnb_qap import api
from bnb_qap.bounders.registry import USUAL_ROOT_BOUND
from bnb_qap.cli import display, options
from bnb_qap.cli.doubts import with_warnings
from bnb_qap.cli.flag_groups import built_from
from bnb_qap.cli.inputs import problem_from_flags
from bnb_qap.cli.summary import print_summary
from bnb_qap.problem import Problem
from bnb_qap.result import number
from bnb_qap.system.settings import Settings

MEMORY_HELP = "By default 1GB. With a time limit too, and no bounder, auto gives the bound."


@built_from("problem", problem_from_flags)
def bound(
    problem: Problem,
    context: typer.Context,
    bounder: options.BounderName = USUAL_ROOT_BOUND,
    time_limit: options.TimeLimit = None,
    memory_limit: Annotated[str | None, typer.Option(metavar="SIZE", help=MEMORY_HELP)] = None,
    heuristic: options.Heuristic = True,
    seed: options.Seed = 0,
    sdp_solver: options.SdpSolver = options.DEFAULT_SOLVER,
    split: options.Split = "best",
    config: options.Config = None,
    as_json: options.AsJson = False,
) -> None:
    """Compute the bound at the root, and its gap to a heuristic solution.

    Stopped by the time limit or Ctrl-C, it gives the best valid bound so far.
    """
    settings = Settings(
        time_limit=time_limit,
        memory_limit=Settings.memory_limit if memory_limit is None else memory_limit,
        heuristic=heuristic,
        seed=seed,
    )
    is_named = getattr(context.get_parameter_source("bounder"), "name", "") != "DEFAULT"
    name = bounder if is_named else api.usual_root_bound(settings, memory_limit)
    chosen = options.chosen_bounder(name, sdp_solver, split)
    print_summary(problem, time_limit=time_limit, seed=seed)
    with display.progress_display() as show:
        found = api.watched_bound(problem, chosen, settings, callback=show)
    if as_json:
        display.print_json(with_warnings(found.to_dict()))
    else:
        fields = {"status": found.status, "bound": number(found.bound)}
        if found.objective is not None:
            fields |= {
                "heuristic": number(found.objective),
                "gap": display.percent(found.gap),
            }
        display.print_fields(fields | {"seconds": f"{found.seconds:.2f}"})
    display.exit_if(found.status == "interrupted")
