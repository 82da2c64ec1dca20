"""``bnb-qap bound``."""

from typing import Annotated

from typer import Option

from bnb_qap import api
from bnb_qap.bounders.registry import USUAL_ROOT_BOUND
from bnb_qap.cli import display, options
from bnb_qap.cli.doubts import with_warnings
from bnb_qap.cli.flag_groups import built_from
from bnb_qap.cli.inputs import problem_from_flags
from bnb_qap.cli.summary import print_summary
from bnb_qap.problem import Problem
from bnb_qap.result import number
from bnb_qap.settings import Settings

# Given a time limit, a larger problem gets the best bound that the time allows.
LARGEST_USUAL = 50
BOUNDER_HELP = (
    f"As for solve. By default {USUAL_ROOT_BOUND}; or auto, under a time limit past size "
    f"{LARGEST_USUAL}."
)


@built_from("problem", problem_from_flags)
def bound(
    problem: Problem,
    bounder: Annotated[str | None, Option(metavar="B", help=BOUNDER_HELP)] = None,
    time_limit: options.TimeLimit = None,
    memory_limit: options.MemoryLimit = "1GB",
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
        time_limit=time_limit, memory_limit=memory_limit, heuristic=heuristic, seed=seed
    )
    is_large = settings.has_a_deadline and len(problem.linear) > LARGEST_USUAL
    sets_sdrms = (sdp_solver, split) != (options.DEFAULT_SOLVER, "best")
    usual = "auto" if is_large and not sets_sdrms else USUAL_ROOT_BOUND
    chosen = options.chosen_bounder(usual if bounder is None else bounder, sdp_solver, split)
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
