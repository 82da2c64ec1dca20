"""Write the tracked results into the manual's tables.

python -m benchmarks.tables
"""

import re
from pathlib import Path

from benchmarks.recording import markdown_row, read

PAGES = sorted((Path(__file__).parent.parent / "docs").rglob("*.md"))
# A table follows a comment that names its file.
TABLE = re.compile(r"^(<!-- benchmarks/results/(?P<name>[\w-]+)\.csv -->\n)(\|.*\n)*", re.MULTILINE)


def table(name: str) -> str:
    heading, *rows = read(name)
    return "".join(f"{markdown_row(row)}\n" for row in [heading, ["---"] * len(heading), *rows])


def refreshed(text: str) -> str:
    return TABLE.sub(lambda found: found[1] + table(found["name"]), text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")
