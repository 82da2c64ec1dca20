"""The search state has one owner, and the search names no particular bound."""

import ast
import dataclasses
import re
from pathlib import Path

import pytest

import bnb_qap
from bnb_qap.bounders.registry import BUILTINS
from tests.problems import random_problem
from tests.search.tuned import Tuned

PACKAGE = Path(bnb_qap.__file__).parent
OWNER = PACKAGE / "search" / "state" / "search_state.py"


def intrusions(source):
    """What is assigned or deleted through a search state, and its private fields that are used."""
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute | ast.Subscript):
            holder = ast.unparse(node.value)
            is_written = not isinstance(node.ctx, ast.Load)
            is_private = getattr(node, "attr", "").startswith("_")
            if re.search(r"\b_?state\b" if is_written else r"\b_?state$", holder) and (
                is_written or is_private
            ):
                found.append(ast.unparse(node))
    return found


def test_intrusions_are_seen():
    source = "self.state.tree.work += 1; state.counts.per_depth[0] = 0; state._open.take(1)"
    assert len(intrusions(source)) == 3
    assert not intrusions("self.state = engine.state; work = state.tree.work")


def test_nothing_assigns_to_the_state_from_outside():
    paths = [path for path in (PACKAGE / "search").rglob("*.py") if path != OWNER]
    found = {path.name: intrusions(path.read_text(encoding="utf-8")) for path in paths}
    assert len(found) > 40
    assert {name: places for name, places in found.items() if places} == {}


def test_what_the_state_hands_out_cannot_be_changed():
    solve = Tuned()
    solve(random_problem(0, 6, ()))
    for name in ("incumbent", "tree", "counts", "normalised"):
        with pytest.raises(AttributeError):
            setattr(solve.state, name, None)
        held = getattr(solve.state, name)
        field = held._fields[0] if isinstance(held, tuple) else dataclasses.fields(held)[0].name
        with pytest.raises(AttributeError):
            setattr(held, field, None)


@pytest.mark.parametrize("folder", ["search", "presolve", "model", "kernels"])
def test_only_the_registry_and_the_bounders_name_a_bound(folder):
    names = re.compile("|".join(name.partition("-")[0] for name in BUILTINS), re.IGNORECASE)
    paths = list((PACKAGE / folder).rglob("*.py"))
    assert paths
    assert [path.name for path in paths if names.search(path.read_text(encoding="utf-8"))] == []
