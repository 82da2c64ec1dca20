"""What `auto` pays for choosing: its time over that of the best single bounder.

python -m benchmarks.choice THREADS NAME...

A name is an instance or a set. No solve has a time limit, which would change how it plans. A single
bounder is stopped once it cannot be the best. Those that end take turns with `auto`, and each time
is a median.
"""

import math
import statistics
import sys

import bnb_qap as qap
from benchmarks.recording import record, rough
from benchmarks.sets import BEST_KNOWN, instances

SINGLE = "dnn", "qpb", "glb", "rlt1"
# A bounder is stopped at this many times the best time so far, which allows for noise.
SLACK = 1.2
# The turns go on until `auto` has had these seconds, or this many turns.
ENOUGH_SECONDS, ENOUGH_TURNS = 2.0, 9


def timed(name: str, bounder: str, threads: int, most: float = math.inf) -> float:
    """The seconds of a proof, or infinity if it is stopped after `most`."""
    problem = qap.load(name)
    result = qap.solve(problem, bounder, threads=threads, callback=lambda now: now.seconds > most)
    if result.status != "optimal":
        return math.inf
    assert result.objective == BEST_KNOWN[name], f"{bounder} is wrong on {name}"
    return result.seconds


def ratio(name: str, threads: int) -> float:
    times, best = {"auto": [timed(name, "auto", threads)]}, math.inf
    for bounder in SINGLE:
        # If none ends in twice the time of `auto`, the best counts as that.
        best = min(best, 2 * times["auto"][0])
        times[bounder] = [timed(name, bounder, threads, SLACK * best)]
        best = min(best, *times[bounder])
    close = [bounder for bounder in SINGLE if times[bounder][0] <= 2 * best]
    while sum(times["auto"]) < ENOUGH_SECONDS and len(times["auto"]) < ENOUGH_TURNS:
        for bounder in ("auto", *close):
            times[bounder].append(timed(name, bounder, threads))
    medians = {bounder: statistics.median(each) for bounder, each in times.items()}
    winner = min(SINGLE, key=medians.__getitem__)
    own, single = medians["auto"], medians[winner] if close else best
    print(f"| {name} | {own:.3g} | {winner} | {single:.3g} | {own / single:.2f} |", flush=True)
    return own / single


def main(threads: int, words: list[str]) -> None:
    qap.precompile()
    for bounder in ("auto", *SINGLE):
        timed("nug14", bounder, threads)
    print("| instance | auto, s | the best | its s | ratio |\n" + "| --- " * 5 + "|")
    ratios = {name: ratio(name, threads) for name in instances(words)}
    worst = max(ratios, key=ratios.__getitem__)
    mean = f"{statistics.geometric_mean(ratios.values()):.2f}"
    record("choice", str(threads), len(ratios), mean, f"{rough(ratios[worst])} ({worst})")


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])
