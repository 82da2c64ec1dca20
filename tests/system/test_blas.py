import threading
from concurrent.futures import ThreadPoolExecutor

import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info

import bnb_qap as qap
from bnb_qap.system import blas
from tests.problems import random_problem


def limits():
    return [library["num_threads"] for library in threadpool_info()]


def test_the_last_of_two_solves_restores_the_limit():
    before, second = limits(), blas.single_threaded_blas()
    with ThreadPoolExecutor(1) as other:
        with blas.single_threaded_blas():
            other.submit(second.__enter__).result()
        other.submit(second.__exit__, None, None, None).result()
    assert limits() == before


class Accelerate(threading.local):
    """Stands in for Apple's library, which keeps one setting for each thread."""

    model = 0

    def BLASGetThreading(self):
        return self.model

    def BLASSetThreading(self, model):
        self.model = model


def test_apples_blas_is_limited_on_the_threads_that_compute(monkeypatch):
    library, seen = Accelerate(), []
    monkeypatch.setattr(blas, "_accelerate", lambda: library)

    class Spy:
        def prepare(self, root):
            return self

        def bound(self, node, cutoff):
            seen.append(library.model)
            return qap.Bound(-1e9)

    qap.solve(random_problem(0, 4), Spy(), heuristic=False)
    assert set(seen) == {1}
    assert library.model == 0
