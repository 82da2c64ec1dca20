"""The whole process, from an empty compile cache.

python -m benchmarks.first_run
"""

import tempfile
import time

from benchmarks.checkouts import HERE, python
from benchmarks.recording import record, rough

SIZE_8 = """
import numpy as np, bnb_qap as qap
qap.solve(qap.Problem(*np.random.default_rng(0).integers(0, 100, (2, 8, 8))))
"""
RUNS = {
    "`bnb-qap solve tai15a`": ["-m", "bnb_qap", "solve", "tai15a"],
    "`bnb-qap compile`": ["-m", "bnb_qap", "compile"],
    "a library call of size 8": ["-c", SIZE_8],
}

if __name__ == "__main__":
    for label, words in RUNS.items():
        with tempfile.TemporaryDirectory() as cache:
            start = time.perf_counter()
            python(HERE, *words, BNB_QAP_CACHE=cache)
            record("first-run", label, rough(time.perf_counter() - start))
