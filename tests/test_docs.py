"""The Python examples of the manual run, and their assertions hold."""

import inspect
import re
from enum import Enum
from typing import Any

import pytest

import bnb_qap as qap
from tests.conftest import ROOT

EXAMPLE = re.compile(r"```python\n(.*?)```", re.DOTALL)
PAGES = [p for p in [ROOT / "README.md", *ROOT.glob("docs/*.md")] if EXAMPLE.search(p.read_text())]


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(EXAMPLE.findall(page.read_text()))
    assert "assert" in code
    exec(compile(code, page.name, "exec"), {"__name__": "example"})


EXPORTED = [getattr(qap, name) for name in qap.__all__ if name != "splittings"]


@pytest.mark.parametrize("exported", EXPORTED, ids=lambda exported: exported.__name__)
def test_an_exported_name_documents_each_argument_and_gives_it_a_real_type(exported):
    assert inspect.getdoc(exported)
    is_protocol = exported in (qap.Bounder, qap.PreparedBounder)
    if is_protocol or (inspect.isclass(exported) and issubclass(exported, Exception | Enum)):
        return
    inherited = {qap.Result: [qap.Progress], qap.Comparison: [qap.Result, qap.Progress]}
    text = " ".join(each.__doc__ for each in [exported, *inherited.get(exported, [])])
    for name, parameter in inspect.signature(exported).parameters.items():
        assert re.search(rf"\b{name}\b", text), name
        assert parameter.annotation not in (Any, parameter.empty), name


def test_every_link_leads_to_a_file_and_a_heading():
    count = 0
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text()):
            file, count = page.parent / target if target else page, count + 1
            assert file.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
                assert anchor in slugs, (page.name, target, anchor)
    assert count > 50
