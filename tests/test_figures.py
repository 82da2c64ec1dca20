"""The manual's measured tables are those of the tracked results."""

import shutil

import pytest

from benchmarks import recording, tables


@pytest.mark.parametrize("page", tables.PAGES, ids=lambda page: page.name)
def test_the_page_is_up_to_date(page):
    text = page.read_text(encoding="utf-8")
    assert tables.refreshed(text) == text, "run python -m benchmarks.tables"


def test_each_result_is_shown_once_and_says_where_it_is_from():
    texts = [page.read_text(encoding="utf-8") for page in tables.PAGES]
    shown = [found["name"] for text in texts for found in tables.TABLE.finditer(text)]
    assert sorted(shown) == sorted(path.stem for path in recording.FOLDER.glob("*.csv"))
    for name in shown:
        heading, *rows = recording.read(name)
        assert heading[-2:] == recording.ORIGIN
        assert all(len(row) == len(heading) and all(row[-2:]) for row in rows)


def test_an_edited_figure_is_put_back():
    page = f"<!-- benchmarks/results/scoreboard.csv -->\n{tables.table('scoreboard')}\nText.\n"
    assert tables.refreshed(page.replace("nug30 | ", "nug30 | 9")) == page


def test_a_measurement_replaces_its_row_and_keeps_the_record_of_others(tmp_path):
    shutil.copy(recording.FOLDER / "scoreboard.csv", tmp_path)
    before = {row[0]: row for row in recording.read("scoreboard")}
    for name in ("nug30", "new"):
        recording.record("scoreboard", name, 1, 2, "glb", folder=tmp_path)
    after = {row[0]: row for row in recording.read("scoreboard", tmp_path)}
    origin = [recording.commit(), recording.processor()]
    assert after.pop("nug30") == ["nug30", "1", "2", "glb", before.pop("nug30")[4], *origin]
    assert after.pop("new") == ["new", "1", "2", "glb", "", *origin]
    assert after == before
