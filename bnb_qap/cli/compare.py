"""``bnb-qap compare``."""

import sys
from typing import Annotated

from typer import Argument, Option

from bnb_qap.cli import display, options
from bnb_qap.comparison import DEFAULT_BOUNDERS, Comparison, comparisons


def compare(
    problems: Annotated[list[str], Argument(metavar="PROBLEM...", help="Files or names.")],
    bounders: Annotated[str, Option(metavar="B,B", help="The bounders to run.")] = ",".join(
        DEFAULT_BOUNDERS
    ),
    time_limit: options.TimeLimit = None,
    node_limit: options.NodeLimit = None,
    seed: options.Seed = 0,
    sdp_solver: options.SdpSolver = options.DEFAULT_SOLVER,
    split: options.Split = "best",
    resplit: options.Resplit = False,
    config: options.Config = None,
    as_json: options.AsJson = False,
) -> None:
    """Run bounders with the same incumbent and branching rule, in pure best-first order."""
    chosen = [options.chosen_bounder(b, sdp_solver, split, resplit) for b in bounders.split(",")]
    rows = []
    for row in comparisons(problems, chosen, time_limit, node_limit, seed):
        rows.append(row)
        print(f"{row.instance}, {row.bounder}: {row.status}, {row.nodes:,} nodes", file=sys.stderr)
    if as_json:
        display.print_json([row.to_dict() for row in rows])
    else:
        _print_table(rows)
    display.exit_if_interrupted(rows[-1].status)


def _print_table(rows: list[Comparison]) -> None:
    from rich.console import Console
    from rich.table import Table

    table = Table("instance", "bounder", "status", "root gap", "nodes", "seconds", box=None)
    for row in rows:
        figures = display.percent(row.root_gap), f"{row.nodes:,}", f"{row.seconds:.2f}"
        table.add_row(row.instance, row.bounder, row.status, *figures)
    Console(markup=False).print(table)
