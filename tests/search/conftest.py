from typing import NamedTuple

import pytest
from bnb_qap.search.choice import auto
from bnb_qap.search.tree.ledger import Ledger

from bnb_qap import Problem


class Floor(NamedTuple):
    problem: Problem
    bound: float


@pytest.fixture
def floors(monkeypatch):
    """Each bound from outside the tree, in its problem's terms. GLB gets no first try."""
    seen, note = [], Ledger.note_floor

    def spy(ledger, bound):
        seen.append(Floor(ledger.normalised.problem, ledger.normalised.user_bound(bound)))
        note(ledger, bound)

    monkeypatch.setattr(Ledger, "note_floor", spy)
    monkeypatch.setattr(auto, "EASY", 0.0)
    monkeypatch.setattr(auto, "FIRST_TRY", 0.0)
    return seen
