"""``bnb-qap bound``."""

from bnb_qap import api
from bnb_qap.cli import display, options
from bnb_qap.io.catalogue import load
from bnb_qap.result import jsonable
from bnb_qap.stopwatch import Stopwatch


def bound(
    problem: options.ProblemName,
    bounder: options.BounderName = "sdrms-sum",
    sdp_solver: options.SdpSolver = options.DEFAULT_SOLVER,
    split: options.Split = "best",
    config: options.Config = None,
    as_json: options.AsJson = False,
) -> None:
    """Compute the bound at the root."""
    loaded, stopwatch = load(problem), Stopwatch()
    value = api.lower_bound(loaded, options.chosen_bounder(bounder, sdp_solver, split))
    if as_json:
        display.print_json({"bound": jsonable(value), "seconds": stopwatch.seconds})
    else:
        display.print_fields(
            {"bound": display.number(value), "seconds": f"{stopwatch.seconds:.2f}"}
        )
