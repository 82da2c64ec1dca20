"""Run SCS as a guest: it takes Ctrl-C for itself, and prints even when told to be quiet."""

import signal
import time
from typing import Any

from bnb_qap.system import watch
from bnb_qap.system.stdout import muted

# SCS's status after Ctrl-C, which CVXPY reports as any other failure.
INTERRUPTED = -5
# Seconds that the search gets to act on Ctrl-C before the solve starts again, and between looks.
TIME_TO_STOP, POLL = 1.0, 0.01


def solve_with_scs(problem: Any) -> None:
    """Like ``problem.solve``, but Ctrl-C reaches the program, which decides whether to go on."""
    data, chain, inverse = problem.get_problem_data("SCS", solver_opts={})
    while True:
        with muted():
            answer = chain.solve_via_data(problem, data, solver_opts={})
        if answer["info"]["status_val"] != INTERRUPTED or _interrupt_stops_the_search():
            break
    problem.unpack_results(answer, chain, inverse)


def _interrupt_stops_the_search() -> bool:
    signal.raise_signal(signal.SIGINT)
    deadline = time.monotonic() + TIME_TO_STOP
    while not watch.current().stopped and time.monotonic() < deadline:
        time.sleep(POLL)
    return watch.current().stopped
