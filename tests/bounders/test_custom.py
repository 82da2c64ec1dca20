import numpy as np
import pytest

import bnb_qap as qap
from tests.problems import random_problem


class Answering:
    def __init__(self, answer):
        self.answer = answer

    def prepare(self, root):
        return self

    def bound(self, node, cutoff):
        return self.answer


@pytest.mark.parametrize(
    ("bounder", "message"),
    [
        ("gbl", 'Did you mean "glb"'),
        (object(), "prepare"),
        (type("Lazy", (), {"prepare": lambda self, root: None})(), r"bound\(node, cutoff\)"),
        (Answering(3.0), "must return a Bound"),
        (Answering(qap.Bound(np.nan)), "NaN"),
        (Answering(qap.Bound(0, np.zeros((1, 1)))), "shape"),
        (Answering(qap.Bound(0, np.full((4, 4), np.nan))), "NaN"),
    ],
)
def test_a_bounder_that_breaks_the_protocol_is_named(bounder, message):
    with pytest.raises(qap.InputError, match=message):
        qap.solve(random_problem(0, 4, ()), bounder, heuristic=False)


def test_a_bounder_that_knows_nothing_gives_enumeration():
    problem = random_problem(0, 5, ("negative",))
    result = qap.solve(problem, Answering(qap.Bound(-np.inf)), heuristic=False)
    assert (result.objective, result.bounder) == (qap.solve(problem).objective, "Answering")
