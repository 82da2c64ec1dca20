"""Whole trees of the strong bound at several widths of its cone, on one thread.

python -m benchmarks.cones NAME WIDTH...

The cutoff is the best known cost, so that only the bound is measured.
"""

import sys
from dataclasses import replace

import bnb_qap as qap
from benchmarks.recording import record, rough
from benchmarks.refit import forms, job_for, searched
from bnb_qap.system.blas import single_threaded_blas


def main(name: str, widths: list[int]) -> None:
    (job, cutoff), cells = job_for(name, "dnn"), []
    narrow, full = forms(job)[0], forms(job)[-1]
    for width in widths:
        bounder = replace(full, width=width)
        report, bold = (
            searched(replace(job, bounder=bounder), cutoff),
            "**" * (width == narrow.width),
        )
        cells.append(f"{bold}{width}: {report.counts.nodes}, {rough(report.seconds)}{bold}")
    record("cones", name, "; ".join(cells))


if __name__ == "__main__":
    qap.precompile()
    with single_threaded_blas():
        main(sys.argv[1], [int(word) for word in sys.argv[2:]])
