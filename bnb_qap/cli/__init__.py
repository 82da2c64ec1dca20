"""The ``bnb-qap`` command."""

import logging
import os
import sys
import threading
from typing import Annotated, Any, cast

import typer

from bnb_qap import __version__
from bnb_qap.cli import bound, check, compare, doubts, estimate, housekeeping, solve, verify
from bnb_qap.errors import ClusterError, InputError, printable
from bnb_qap.proofs.checker import ProofError

FAILED, BAD_INPUT = 1, 2

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (
    solve.solve,
    estimate.estimate,
    bound.bound,
    compare.compare,
    check.check,
    verify.verify,
    housekeeping.instances,
    housekeeping.compile,
):
    app.command(cls=doubts.WatchfulCommand)(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"bnb-qap {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """An exact solver for the quadratic assignment problem."""


class _StandardError(logging.Handler):
    """Looks the stream up at each message, since a live display replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr, flush=True)


def run(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    log, handler = logging.getLogger("bnb_qap"), _StandardError()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with doubts.collecting():
            app(arguments, prog_name="bnb-qap")
    except (InputError, ClusterError, ProofError) as error:
        print(f"error: {printable(error)}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except SystemExit as end:
        return int(end.code or 0)
    finally:
        log.removeHandler(handler)
    return 0


def main() -> None:
    """The console script."""
    # A name that the terminal's encoding lacks must not cost the user a result.
    cast(Any, sys.stdout).reconfigure(errors="backslashreplace")
    status = run()
    if any(thread.name == "bnb-qap" for thread in threading.enumerate()):
        # A conic solve or a compilation was left behind, and Python's own exit would wait for it.
        sys.stdout.flush()
        os._exit(status)
    sys.exit(status)
