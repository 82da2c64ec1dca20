from types import SimpleNamespace

import pytest

import bnb_qap as qap


@pytest.mark.parametrize(
    ("flags", "left", "times"),
    [((), 1e9, 1), ((), 600, 0), (("--time-limit", 9), 1e9, 0), (("--gap", 0.01), 1e9, 0)],
)
def test_a_proof_out_of_reach_is_told_once(command, monkeypatch, flags, left, times):
    solve = qap.solve

    def solve_with_forecasts(*arguments, callback, **keywords):
        result = solve(*arguments, **keywords)
        for seconds_left in (None, left, left):
            callback(SimpleNamespace(**vars(result) | {"seconds_left": seconds_left}))
        return result

    monkeypatch.setattr("bnb_qap.api.solve", solve_with_forecasts)
    assert command("solve", "tai12a", *flags).err.count("--time-limit SECONDS") == times
