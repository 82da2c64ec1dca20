"""The proof of one search: its journal while it runs, and its file in the end."""

import logging
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bnb_qap.bounders.basic import basic_bound
from bnb_qap.errors import InputError, ProofWriteError
from bnb_qap.presolve.for_proofs import checked_root
from bnb_qap.presolve.normalised import Normalised
from bnb_qap.presolve.precision import LEEWAY
from bnb_qap.proofs import steps
from bnb_qap.proofs.notes import key_of
from bnb_qap.result import Result
from bnb_qap.search.state.search_state import SearchState
from bnb_qap.search.tree.node import root_node
from bnb_qap.system.atomic import check_writable, draft_of, remove_drafts, write_atomically

if TYPE_CHECKING:
    from bnb_qap.proofs.journal import Journal

log = logging.getLogger("bnb_qap")


class Proof:
    """The journal stays beside the checkpoint if there is one, and is else a draft of the proof."""

    def __init__(self, path: Path, state: SearchState, checkpoint: Path | None) -> None:
        check_writable(path)
        self._path, self._state, self._is_kept = path, state, checkpoint is not None
        self._journal_path = Path(f"{checkpoint}.steps") if checkpoint else draft_of(path)
        if checkpoint and path.resolve() in (checkpoint.resolve(), self._journal_path.resolve()):
            raise InputError(f"{path} belongs to the checkpoint; name another file for the proof")
        self._journal: Journal | None = None

    def begin(self, mark: list[Any] | None = None) -> None:
        """Open the journal, unless that is done: a new one, or that of a checkpoint's `mark`."""
        from bnb_qap.proofs.journal import Journal  # Only a proof needs Python to have SQLite.

        if self._journal is None:
            remove_drafts(self._path)
            self._journal = Journal(self._journal_path, mark, is_kept=self._is_kept)
            self._state.send_notes_to(self._journal.add)

    def mark(self) -> list[Any]:
        """See `Journal.mark`."""
        assert self._journal
        return self._journal.mark()

    def close(self) -> None:
        """Leave no draft behind."""
        if self._journal:
            self._journal.close()
        if not self._is_kept:
            with suppress(OSError):
                self._journal_path.unlink()

    def write(self, result: Result) -> None:
        """Write the file that proves the result's bound."""
        normalised = self._state.normalised
        root, claim = checked_root(normalised.model), normalised.signed(result.bound)
        solution = result.assignment
        if solution is not None:
            solution = np.append(solution, np.setdiff1d(np.arange(len(root.flow)), solution))
        parts = steps.whole_file(root, claim, solution, self._steps(claim))
        try:
            write_atomically(self._path, parts)
        except InputError as cause:
            again = "Solve again from the checkpoint to write it" if self._is_kept else "It is lost"
            error = ProofWriteError(f"{cause}. The result holds, but has no proof. {again}")
            error.result = result
            raise error from cause
        log.info("wrote the proof to %s", self._path)

    def _steps(self, claim: float) -> Iterator[bytes]:
        assert self._journal
        normalised = self._state.normalised
        step, margin = normalised.precision.step, normalised.precision.margin
        dearest = claim if claim == math.inf else claim - 1 - (claim - 1) % step
        if basic_bound(normalised.root).value >= dearest + 1:
            return _under_fixed(normalised, [steps.SORTED_ROWS])
        # This asks a little less than the search did, and still more than any rounding.
        enough = dearest + margin + LEEWAY / 2 * step
        key = key_of(root_node(normalised.root.allowed).pairs)
        return _under_fixed(normalised, self._journal.steps(key, lambda bound: bound >= enough))


def _under_fixed(normalised: Normalised, inner: Iterable[bytes]) -> Iterator[bytes]:
    """Steps about the search's root, within the assumption of each pair that it has folded in."""
    fixed, is_free = normalised.model.mask.fixed, np.ones(len(normalised.model.seats), bool)
    folded = np.setdiff1d(np.arange(len(is_free)), normalised.facilities)
    for earlier, row in enumerate(folded.tolist()):
        yield steps.assume_pair(row - earlier, int(is_free[: fixed[row]].sum()))
        is_free[fixed[row]] = False
    yield from inner
    yield steps.END * len(folded)
