"""How late a solve returns at its time limit, and the processor time that its threads use after.

python -m benchmarks.stopping [BOUNDER...]
"""

import sys
import threading
import time

import bnb_qap as qap
from benchmarks.recording import record
from bnb_qap.bounders import NAMES

INSTANCES = ("tai50a", "wil50", "tai256c")
# They fall on different phases: preparing, the first steps, a certificate, the tree.
LIMITS = (0.1, 0.7, 1.6, 2.4, 3.1, 4.5)


def overrun(problem: qap.Problem, bounder: str, limit: float) -> tuple[float, float]:
    start = time.perf_counter()
    qap.solve(problem, bounder, time_limit=limit)
    late, used = time.perf_counter() - start - limit, time.process_time()
    for thread in set(threading.enumerate()) - {threading.current_thread()}:
        thread.join()
    return late, time.process_time() - used


if __name__ == "__main__":
    qap.precompile()
    print("| bounder | instance | latest, s | most used after, s |\n| --- | --- | --- | --- |")
    worst = []
    for bounder in sys.argv[1:] or NAMES:
        for name in INSTANCES:
            runs = [overrun(qap.load(name), bounder, limit) for limit in LIMITS]
            late, used = map(max, zip(*runs, strict=True))
            print(f"| {bounder} | {name} | {late:.2f} | {used:.2f} |", flush=True)
            worst.append((late, used))
    columns = (f"{max(column):.2f}" for column in zip(*worst, strict=True))
    record("stopping", ", ".join(sys.argv[1:]) or "all", *columns)
