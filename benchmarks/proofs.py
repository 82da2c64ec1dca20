"""What it takes to write and to check proofs, on two threads.

python -m benchmarks.proofs NAME...
python -m benchmarks.proofs bound SECONDS MEMORY NAME...

A name is an instance or a set. Each solve and each check has a process of its own. `bound` is for
open instances, and runs to its limit.
"""

import json
import sys
import tempfile
from pathlib import Path

import bnb_qap as qap
from benchmarks.checkouts import HERE, python
from benchmarks.recording import read, record, rough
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


def written_and_checked(name: str, **keywords: object) -> list:
    """The bound, whether it is optimal, the core-seconds of both, the peak MB and the file's."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "proof")
        asked = json.dumps(keywords | {"proof": str(file)})
        reported, writing = json.loads(python(HERE, "-c", SOLVE, name, asked))
        bound, optimal, checking, peak = json.loads(python(HERE, "-c", CHECK, name, str(file)))
        assert reported == bound <= BEST_KNOWN[name], f"the bound {bound} of {name} is wrong"
        return [bound, optimal, writing, checking, peak, file.stat().st_size / 1e6]


def optimum(name: str) -> list[float]:
    plain = json.loads(python(HERE, "-c", SOLVE, name, '{"bounder": "dnn"}'))[1]
    bound, optimal, *figures = written_and_checked(name)
    assert (bound, optimal) == (BEST_KNOWN[name], True), name
    return [plain, *figures]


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


def open_bound(seconds: str, memory: str, name: str) -> None:
    (published,) = (row[1] for row in read("open-bounds") if row[0] == name)
    limits = {"time_limit": float(seconds), "memory_limit": memory}
    bound, _, _, checking, peak, size = written_and_checked(name, **limits)
    figures = map(rough, (size, checking, peak))
    record("open-proofs", name, published, f"{bound:,}", f"{seconds} s, {memory}", *figures)


if __name__ == "__main__":
    qap.precompile()
    if sys.argv[1] == "bound":
        for instance in sys.argv[4:]:
            open_bound(*sys.argv[2:4], instance)
    else:
        for given in sys.argv[1:]:
            optima(given)
