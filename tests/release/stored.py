"""Read the data that commit 751da66 wrote. They are never regenerated."""

import json
import pickle
from pathlib import Path

import pytest

import bnb_qap as qap

DATA = Path(__file__).parent.parent / "data" / "release-0.1"


def read_json(name):
    return json.loads((DATA / name).read_text(encoding="utf-8"))


def unpickled(name):
    return pickle.loads((DATA / "pickles" / f"{name}.pickle").read_bytes())


def problem_named(name):
    """A stored problem, built afresh from its arguments."""
    return qap.Problem(**read_json(f"problems/{name}.json"))


def assert_keeps(new, old):
    """Every old field is there, with the same value. There may be more."""
    assert not old.keys() - new.keys()
    for field, value in old.items():
        assert type(new[field]) is type(value), field
        assert new[field] == (pytest.approx(value) if type(value) is float else value), field
