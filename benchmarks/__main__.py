"""Run a set of instances side by side with other solvers, and check every optimum.

python -m benchmarks peers --threads 1 --toulbar2 --out results
"""

import argparse
import resource
import statistics
from pathlib import Path

import bnb_qap as qap
from benchmarks import generated, solvers
from benchmarks.recording import read, record, rough
from benchmarks.sets import BEST_KNOWN, SETS, instances, relabelled
from benchmarks.solvers import Run, Solver

Results = dict[str, dict[str, Run]]


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("names", nargs="+", help=f"instances, or sets: {', '.join(SETS)}")
    add("--bounders", default="auto", help="ours to run, with commas between")
    add("--threads", type=int)
    add("--time-limit", type=float, default=600.0)
    add("--relabel", type=int, metavar="SEED", help="shuffle facilities and locations first")
    add("--swap", action="store_true", help="exchange the flow and the distance first")
    add("--toulbar2", action="store_true", help="needs the package pytoulbar2")
    add("--outside", metavar="COMMAND", help="an executable; {file} and {name} are filled in")
    add("--outside-name", default="outside", help="what the tables call it")
    add(
        "--outside-objective",
        default=r"-?\d+\.?\d*",
        help="its last match is the optimum; empty if none is printed",
    )
    add("--table", choices=["peers", "scoreboard"], help="store the first solver's rows there")
    add("--out", type=Path, help="a folder for table.md and proved.png")
    return parser.parse_args()


def row(name: str, runs: list[Run]) -> str:
    cells = [
        (f"{run.seconds:.3g}" if run.proved else f"> {run.seconds:.0f}")
        + (f" ({run.detail})" if run.detail else "")
        for run in runs
    ]
    return f"| {name} | {' | '.join(cells)} |"


def store(table: str, name: str, runs: dict[str, Run]) -> None:
    (_, own), *others = runs.items()
    seconds = rough(own.seconds, 3) if own.proved else f"gap {own.gap:.1%} at {own.seconds:.0f}"
    if table == "scoreboard":
        record(table, name, seconds, rough(own.core_seconds, 3), own.choice)
        return
    label, peer = min(
        others, key=lambda other: (other[1].failed, not other[1].proved, other[1].seconds)
    )
    theirs = rough(peer.seconds, 3) if peer.proved else f"> {peer.seconds:.0f}"
    ratio = ("" if peer.proved else "> ") + rough(peer.seconds / own.seconds)
    record(table, name, seconds, own.choice, label, theirs, ratio)


def peers_runs(
    peers: dict[str, Solver], name: str, problem: qap.Problem, limit: float
) -> dict[str, Run]:
    """Only the fastest peer counts, so each is stopped once it has lost. The last winner starts."""
    winner = next((row[3] for row in read("peers") if row[0] == name), None)
    runs = {}
    for label in sorted(peers, key=lambda label: label != winner):
        runs[label] = run = peers[label](name, problem, limit)
        limit = min(limit, run.seconds) if run.proved else limit
    return {label: runs[label] for label in peers}


def summary(results: Results) -> str:
    """How the first solver compares with the best of the others, whose limit counts as a time."""
    first, *others = results.values()
    lines = [
        f"{label}: {sum(r.proved for r in runs.values())} proved" for label, runs in results.items()
    ]
    ratios = {}
    for name, run in first.items():
        times = [runs[name].seconds for runs in others if not runs[name].failed]
        if run.proved and times:
            ratios[name] = min(times) / run.seconds
    if ratios:
        mean = statistics.geometric_mean(ratios.values())
        near = sum(first[n].seconds <= 1.5 * r * first[n].seconds + 0.2 for n, r in ratios.items())
        lines.append(
            f"the best of the others over the first: {mean:.3g} "
            f"in geometric mean, {min(ratios.values()):.3g} at least; "
            f"the first is within 1.5 times plus 0.2 s on {near} of {len(ratios)}"
        )
    return "\n".join(f"- {line}" for line in lines)


def plot(results: Results, limit: float, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for label, runs in results.items():
        times = sorted(run.seconds for run in runs.values() if run.proved)
        counts = [0, *range(1, len(times) + 1), len(times)]
        axes.step([1e-3, *times, limit], counts, where="post", label=label)
    axes.set(xscale="log", xlabel="seconds", ylabel="instances proved")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    given = arguments()
    chosen: dict[str, Solver] = {
        f"bnb-qap {name}": solvers.ours(name, given.threads) for name in given.bounders.split(",")
    }
    peers: dict[str, Solver] = {"toulbar2": solvers.toulbar2} if given.toulbar2 else {}
    if given.outside:
        peers[given.outside_name] = solvers.outside(given.outside, given.outside_objective)
    results: Results = {label: {} for label in chosen | peers}
    lines = [f"| instance | {' | '.join(results)} |", "| --- " * (len(results) + 1) + "|"]
    print(*lines, sep="\n")
    for name in instances(given.names):
        problem = generated.load(name)
        if given.relabel is not None:
            problem = relabelled(problem, given.relabel)
        if given.swap:
            problem = qap.Problem(problem.distance, problem.flow)
        runs = {label: solver(name, problem, given.time_limit) for label, solver in chosen.items()}
        runs |= peers_runs(peers, name, problem, given.time_limit)
        for label, run in runs.items():
            results[label][name] = run
            if run.proved and run.objective not in (None, BEST_KNOWN.get(name, run.objective)):
                raise SystemExit(f"{label} calls {run.objective} optimal on {name}: that is wrong")
        lines.append(row(name, list(runs.values())))
        print(lines[-1], flush=True)
        if given.table:
            store(given.table, name, runs)
    print("", summary(results), sep="\n")
    print(f"- peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")
    if given.out:
        given.out.mkdir(parents=True, exist_ok=True)
        (given.out / "table.md").write_text("\n".join([*lines, "", summary(results), ""]))
        plot(results, given.time_limit, given.out / "proved.png")


main()
