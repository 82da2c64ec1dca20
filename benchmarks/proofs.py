"""What it takes to write and to check proofs, on two threads.

python -m benchmarks.proofs NAME...

A name is an instance or a set. Each solve and each check has a process of its own.
"""

import json
import sys
import tempfile
from pathlib import Path

import bnb_qap as qap
from benchmarks.checkouts import HERE, python
from benchmarks.recording import record, rough
from benchmarks.sets import BEST_KNOWN, SETS

# Of a set, an instance gets its own row if `dnn` takes more than these core-seconds.
WORTH_A_ROW = 10.0
SOLVE = """
import json, sys, time, bnb_qap as qap
problem, keywords = qap.load(sys.argv[1]), json.loads(sys.argv[2])
qap.solve(qap.load("nug12"), "dnn")
start = time.process_time()
result = qap.solve(problem, threads=2, **keywords)
print(json.dumps([result.bound, time.process_time() - start]))
"""
CHECK = """
import json, sys, time, bnb_qap as qap
problem, start = qap.load(sys.argv[1]), time.process_time()
verdict = qap.verify(problem, sys.argv[2])
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(json.dumps([verdict.bound, verdict.optimal, time.process_time() - start, int(peak) / 1e3]))
"""


def checked(name: str, file: Path, reported: float) -> list:
    """Whether the proof is of an optimum, the check's core-seconds, its peak MB and the file's."""
    bound, *figures = json.loads(python(HERE, "-c", CHECK, name, str(file)))
    assert reported == bound <= BEST_KNOWN[name], f"the bound {bound} of {name} is wrong"
    return [*figures, file.stat().st_size / 1e6]


def optimum(name: str) -> list[float]:
    plain = json.loads(python(HERE, "-c", SOLVE, name, '{"bounder": "dnn"}'))[1]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "proof")
        asked = json.dumps({"proof": str(file)})
        bound, writing = json.loads(python(HERE, "-c", SOLVE, name, asked))
        optimal, *figures = checked(name, file, bound)
    assert (bound, optimal) == (BEST_KNOWN[name], True), name
    return [plain, writing, *figures]


def store(
    label: str, plain: float, writing: float, checking: float, peak: float, size: float
) -> None:
    times = (f"{rough(each, 3)} ({each / plain:.2f})" for each in (writing, checking))
    record("proofs", label, rough(plain, 3), *times, rough(size), rough(peak))


def optima(word: str) -> None:
    quick = []
    for name in SETS.get(word, [word]):
        figures = optimum(name)
        if figures[0] > WORTH_A_ROW or word not in SETS:
            store(name, *figures)
        else:
            quick.append(figures)
    if quick:
        plain, writing, checking, peak, size = zip(*quick, strict=True)
        label = f"the other {len(quick)} of `{word}`, in all"
        store(label, sum(plain), sum(writing), sum(checking), max(peak), sum(size))


if __name__ == "__main__":
    qap.precompile()
    for given in sys.argv[1:]:
        optima(given)
