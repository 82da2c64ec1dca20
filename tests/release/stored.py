"""Read the data that earlier releases wrote. They are never regenerated."""

import json
import pickle
from pathlib import Path

import pytest

import bnb_qap as qap

RELEASES = FIRST, SECOND, THIRD = [
    Path(__file__).parent.parent / "data" / f"release-{commit}"
    for commit in ("751da66", "7e41cc9", "0fce5f2")
]


def read_json(name, release=FIRST):
    return json.loads((release / name).read_text(encoding="utf-8"))


def entries(name, part=None):
    """Test cases of (release, key, value), from a JSON object that every release has stored."""
    tables = {release: read_json(name, release) for release in RELEASES}
    return [
        pytest.param(release, key, value, id=f"{release.name}-{key}")
        for release, table in tables.items()
        for key, value in (table[part] if part else table).items()
    ]


def unpickled(name, release=FIRST):
    return pickle.loads((release / "pickles" / f"{name}.pickle").read_bytes())


def problem_named(name, release=FIRST):
    """A stored problem, built afresh from its arguments."""
    arguments = read_json(f"problems/{name}.json", release)
    rules = []
    for kind, *rest in arguments.pop("rules", []):
        keywords = rest.pop() if isinstance(rest[-1], dict) else {}
        rules.append(getattr(qap, kind)(*rest, **keywords))
    return qap.Problem(**arguments, rules=rules)


def assert_keeps(new, old):
    """Every old field is there, with the same value. There may be more."""
    assert not old.keys() - new.keys()
    for field, value in old.items():
        assert type(new[field]) is type(value), field
        assert new[field] == (pytest.approx(value) if type(value) is float else value), field
