"""The tracked results: one CSV file for each table of the manual.

Each row ends with the commit and the processor that it was measured on. A new measurement replaces
the row with the same first cell. Earlier ones are in git's history.
"""

import csv
import platform
import re
import subprocess
from contextlib import suppress
from pathlib import Path

FOLDER = Path(__file__).with_name("results")
ORIGIN = ["commit", "processor"]


def read(table: str, folder: Path = FOLDER) -> list[list[str]]:
    """The heading and the rows."""
    with (folder / f"{table}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def record(table: str, key: str, *cells: object, folder: Path = FOLDER) -> None:
    """Store and print a row. Columns after these cells, such as others' records, are kept."""
    heading, *rows = read(table, folder)
    if key not in (row[0] for row in rows):
        rows.append([key] + [""] * (len(heading) - 1))
    (row,) = (row for row in rows if row[0] == key)
    row[1 : 1 + len(cells)], row[-len(ORIGIN) :] = map(str, cells), [commit(), processor()]
    with (folder / f"{table}.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([heading, *rows])
    print(markdown_row(row), flush=True)


def markdown_row(row: list[str]) -> str:
    """A row as the manual shows it."""
    return f"| {' | '.join(row[: -len(ORIGIN)])} |"


def rough(value: float, digits: int = 2) -> str:
    """A figure to so many significant digits, with no exponent."""
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def commit() -> str:
    """With a plus sign if the package has changes that are not committed."""

    def git(*words: str) -> str:
        done = subprocess.run(
            ["git", *words], cwd=FOLDER.parents[1], capture_output=True, text=True
        )
        return done.stdout.strip()

    mark = "+" if git("status", "--porcelain", "bnb_qap") else ""
    return (git("rev-parse", "--short=7", "HEAD") or "unknown") + mark


def processor() -> str:
    """Its model, as the system names it."""
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()
