"""Nodes of every bounder on QAPLIB's instances of sizes 12 to 15, as `compare` counts them.

python -m benchmarks.node_counts SECONDS [NAME...]
"""

import sys

import bnb_qap as qap
from benchmarks.sets import SETS

BOUNDERS: list[str | qap.Bounder] = ["glb", "qpb", "rlt1", "sdrms-one", "sdrms-sum", "sdrms-svd"]
BOUNDERS += ["dnn", qap.Sdrms("sum", resplit=True)]

if __name__ == "__main__":
    for name in sys.argv[2:] or [n for n in SETS["to15"] if not n.startswith("tai10")]:
        rows = qap.compare(name, BOUNDERS, time_limit=float(sys.argv[1]))
        cells = [f"{'>' * row.hit_limit}{row.nodes:,}" for row in rows]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
