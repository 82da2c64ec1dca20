"""The notes of a search, on disk. They come in any order, and a proof needs them depth-first."""

import json
import secrets
import sqlite3
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from bnb_qap.errors import ProofWriteError
from bnb_qap.proofs.notes import Note
from bnb_qap.proofs.steps import END

SCHEMA = """
    CREATE TABLE journal (name TEXT);
    CREATE TABLE notes (key BLOB, inherited REAL, highest REAL, branches TEXT, steps BLOB);
    CREATE INDEX by_key ON notes (key);
"""
# The row of a note, or a step that is spelt out.
Plan = list[int | bytes]


def remove_journal(path: Path) -> None:
    """Delete the file, and any rollback file that SQLite left beside it in a crash."""
    for each in (path, Path(f"{path}-journal")):
        each.unlink(missing_ok=True)


class Journal:
    """An SQLite file. Notes are only added, and each holds by itself, so later ones do no harm."""

    def __init__(self, path: Path, mark: list[Any] | None, is_kept: bool) -> None:
        """Begin a new file, or go on with one that has all the notes up to a `mark`.

        Unless it `is_kept`, it need not last through a crash.
        """
        self.path, self._failure = path, ""
        with self._guarded(), ExitStack() as on_failure:
            if mark is None:
                remove_journal(path)
            elif not path.is_file():
                raise sqlite3.DatabaseError("there is no such file")
            # A plain path, as SQLite refuses the host name in the URI of a Windows share.
            self._db = sqlite3.connect(path.absolute())
            on_failure.callback(self.close)
            if not is_kept:
                self._db.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
            if mark is None:
                self._db.executescript(SCHEMA)
                self._db.execute("INSERT INTO journal VALUES (?)", [secrets.token_hex(16)])
            elif (found := self.mark())[0] != mark[0] or found[1] < mark[1]:
                raise sqlite3.DatabaseError("it is of another search, or lacks the latest steps")
            on_failure.pop_all()

    def add(self, notes: Iterable[Note]) -> None:
        """Write some more."""
        with self._guarded():
            for key, inherited, highest, steps, branches in notes:
                listed = json.dumps([[k.hex(), bound, step.hex()] for k, bound, step in branches])
                row = key, inherited, highest, listed, steps
                self._db.execute("INSERT INTO notes VALUES (?, ?, ?, ?, ?)", row)

    def mark(self) -> list[Any]:
        """Make the notes last through a crash. Return the journal's name, and their number."""
        with self._guarded():
            self._db.commit()
            query = "SELECT (SELECT name FROM journal), ifnull(max(rowid), 0) FROM notes"
            return list(self._db.execute(query).fetchone())

    def close(self) -> None:
        """Notes since the last `mark` are dropped."""
        self._db.close()

    def steps(self, key: bytes, reaches: Callable[[float], bool]) -> Iterator[bytes]:
        """Those that refute a node, for the claim that `reaches` compares a bound with."""
        with self._guarded():
            plan, searches = Plan(), []
            searches.append(self._search(key, reaches, plan))
            is_refuted: Any = None
            # A tree may be deeper than Python's stack.
            while searches:
                try:
                    child = searches[-1].send(is_refuted)
                except StopIteration as end:
                    is_refuted = end.value
                    searches.pop()
                else:
                    is_refuted = None
                    searches.append(self._search(child, reaches, plan))
            if not is_refuted:
                raise sqlite3.DatabaseError("its steps do not reach the bound")
            query = "SELECT steps FROM notes WHERE rowid = ?"
            for part in plan:
                yield (
                    part
                    if isinstance(part, bytes)
                    else self._db.execute(query, [part]).fetchone()[0]
                )

    def _search(
        self, key: bytes, reaches: Callable[[float], bool], plan: Plan
    ) -> Generator[bytes, bool, bool]:
        """Add a node's refutation to the plan, if it has one. Yield each child that it needs."""
        query = "SELECT rowid, inherited, highest, branches FROM notes WHERE key = ? ORDER BY rowid"
        start = len(plan)
        for row, inherited, highest, branches in self._db.execute(query, [key]).fetchall():
            if reaches(inherited) or not reaches(highest):
                continue
            plan.append(row)
            for child, bound, assumption in json.loads(branches):
                if not reaches(bound):
                    plan.append(bytes.fromhex(assumption))
                    if not (yield bytes.fromhex(child)):
                        break
                    plan.append(END if assumption else b"")
            else:
                return True
            del plan[start:]
        return False

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """After one failure some notes may be lost, so all further use fails too."""
        try:
            if not self._failure:
                yield
                return
        except (sqlite3.Error, OSError, json.JSONDecodeError) as error:
            self._failure = f"cannot use {self.path}, which holds the steps of the proof: {error}"
        raise ProofWriteError(self._failure)
