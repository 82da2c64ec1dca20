"""Whole trees of the strong bound at several widths of its cone, on one thread.

python -m benchmarks.cones NAME WIDTH...

The cutoff is the best known cost, so that only the bound is measured.
"""

import sys
from dataclasses import replace

import bnb_qap as qap
from benchmarks.sets import BEST_KNOWN
from bnb_qap.bounders.dnn.bounder import Dnn, PreparedDnn
from bnb_qap.plain.normalise import normalise
from bnb_qap.search.tree.dive.tree import make_signals
from bnb_qap.search.tree.job import make_job
from bnb_qap.search.tree.node import Unit, root_node
from bnb_qap.search.tree.symmetry import find_symmetry
from bnb_qap.search.tree.worker import Worker
from bnb_qap.settings import Settings
from bnb_qap.system.blas import single_threaded_blas


def main(name: str, widths: list[int]) -> None:
    normalised = normalise(qap.load(name))
    root, cutoff = normalised.root, normalised.precision.cutoff(BEST_KNOWN[name])
    job = make_job(normalised, Dnn(), find_symmetry(root), Settings())
    full = job.bounder
    assert isinstance(full, PreparedDnn)
    for width in widths:
        model = full.model._replace(directions=full.model.directions[:, :width])
        worker = Worker(
            replace(job, bounder=PreparedDnn(root, model, full.flipped)), make_signals()
        )
        report = worker.run(Unit((root_node(root.allowed),), cutoff))
        print(f"{name}, width {width}: {report.counts.nodes} nodes, {report.seconds:.1f} s")


if __name__ == "__main__":
    qap.precompile()
    with single_threaded_blas():
        main(sys.argv[1], [int(word) for word in sys.argv[2:]])
