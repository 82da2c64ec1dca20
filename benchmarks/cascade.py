"""The cascade beside QPB alone, on subtrees of an instance too large to run twice.

python -m benchmarks.cascade nug30 [SEED]

Each subtree is a random node at depth 2 or 3, with the best known cost as its cutoff. The cascade
searches it to the end. QPB's time is its sampled forecast.
"""

import sys
import time

import numpy as np

import bnb_qap as qap
from benchmarks.sets import BEST_KNOWN
from bnb_qap.bounders import named
from bnb_qap.plain.normalise import normalise
from bnb_qap.search.tree.cascade import Cascade
from bnb_qap.search.tree.dive.tree import make_signals
from bnb_qap.search.tree.job import make_job
from bnb_qap.search.tree.node import Unit, root_node
from bnb_qap.search.tree.symmetry import find_symmetry
from bnb_qap.search.tree.worker import Worker
from bnb_qap.settings import Settings
from bnb_qap.system.blas import single_threaded_blas

SUBTREES = 6


def main(name: str, seed: int) -> None:
    normalised, rng = normalise(qap.load(name)), np.random.default_rng(seed)
    root, cutoff = normalised.root, normalised.precision.cutoff(BEST_KNOWN[name])
    job = make_job(normalised, named("qpb"), find_symmetry(root), Settings())
    plain = Worker(job, make_signals())
    cascade = Cascade(job, named("dnn").prepare(root), make_signals())
    top = plain.run(Unit((root_node(root.allowed),), cutoff, node_limit=1))
    for k in range(SUBTREES):
        report = top
        for _ in range(1 + k % 2):
            child = report.open_nodes[rng.integers(len(report.open_nodes))]
            report = plain.run(Unit((child,), cutoff, top.root_bound, node_limit=1))
        left = [report.open_nodes[rng.integers(len(report.open_nodes))]._replace(share=1.0)]
        sample = plain.run(Unit(tuple(left), cutoff, top.root_bound, samples=5000))
        forecast, start = (
            sample.estimate[1] * sample.seconds / sample.counts.work,
            time.perf_counter(),
        )
        while left:
            left += cascade.run(Unit((left.pop(),), cutoff, top.root_bound)).open_nodes
        print(f"QPB {forecast:.1f} s, cascade {time.perf_counter() - start:.1f} s", flush=True)


if __name__ == "__main__":
    with single_threaded_blas():
        main(sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 0)
