"""The examples of the manual run, its links lead somewhere, and each public name has its page."""

import inspect
import re
import shlex
import shutil
from enum import Enum
from importlib.util import find_spec
from typing import Any

import pytest

import bnb_qap as qap
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def pages_with(language):
    found = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", found, ids=[str(p.relative_to(ROOT)) for p in found])


@pages_with("python")
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(blocks(page, "python"))
    assert "assert" in code
    exec(compile(code, page.name, "exec"), {"__name__": "example"})


@pages_with("sh")
def test_commands(page, tmp_path, monkeypatch, command, request):
    """Time limits are cut to 2 s. The README's other commands are those of `.ci/run`."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    text = "".join(blocks(page, "sh")).replace("\\\n", "").replace(".venv/bin/", "")
    if re.search(r"\b(nug|sko)\d", text):
        monkeypatch.setenv("BNB_QAP_DATA", str(request.getfixturevalue("qaplib")))
    for line in re.split(r"\n| && ", re.sub(r"--time-limit \d+", "--time-limit 2", text.strip())):
        program, *words = shlex.split(line)
        if program == "bnb-qap":
            done = command(*words)
            assert (done.status, "warning:" in done.err) == (0, False), done.err
        else:
            assert page.name == "README.md"


def test_no_example_escapes_the_tests():
    for page in PAGES:
        text = page.read_text("utf-8")
        kinds = set(re.findall(r"^```(.+)", text, re.MULTILINE))
        assert kinds <= {"python", "sh", "text", "{toctree}", "{eval-rst}"}, page.name
        assert "\n\n    " not in re.sub(r"```.*?```", "", text, flags=re.DOTALL), page.name
        for module in re.findall(r"python -m (benchmarks[\w.]*)", text):
            assert find_spec(module), module


def test_every_public_name_is_listed_for_a_page():
    listed = "".join(blocks(ROOT / "docs" / "reference" / "api.md", "{eval-rst}"))
    assert sorted(re.findall(r"^   (\w+)$", listed, re.MULTILINE)) == sorted(qap.__all__)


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
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text()):
            file, count = page.parent / target if target else page, count + 1
            assert file.exists(), (page.name, target)
            if anchor and not anchor.startswith("bnb_qap."):
                headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
                assert anchor in slugs, (page.name, target, anchor)
    assert count > 50
