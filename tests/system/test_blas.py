import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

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


class Spy:
    def __init__(self, look):
        self.look = look

    def prepare(self, root):
        return self

    def bound(self, node, cutoff):
        self.look()
        return qap.Bound(-1e9)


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
    qap.solve(random_problem(0, 4), Spy(lambda: seen.append(library.model)), heuristic=False)
    assert set(seen) == {1}
    assert library.model == 0


def test_the_limit_stays_until_a_bound_that_was_left_behind_has_ended():
    before, entered, release, threads = limits(), threading.Event(), threading.Event(), []

    class Stuck:
        def prepare(self, root):
            threads.append(threading.current_thread())
            entered.set()
            release.wait()
            return self

        bound = prepare

    qap.solve(random_problem(0, 4), Stuck(), callback=lambda _: entered.is_set())
    held = [
        library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"
    ]
    release.set()
    threads[0].join()
    assert (set(held), limits()) == ({1}, before)


class OpenMp(threading.local):
    """Stands in for a build that keeps one limit for each thread."""

    count = 8

    def get_num_threads(self):
        return self.count

    def set_num_threads(self, count):
        self.count = count


def test_a_limit_for_each_thread_is_set_on_the_threads_that_compute(monkeypatch):
    library, shared, seen = OpenMp(), blas._libraries()[0], []
    per_thread = SimpleNamespace(lib_controllers=[library])
    monkeypatch.setattr(blas, "_libraries", lambda: (shared, per_thread))
    qap.solve(random_problem(0, 4), Spy(lambda: seen.append(library.count)), heuristic=False)
    assert (set(seen), library.count) == ({1}, 8)
