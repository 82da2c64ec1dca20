import io
import sys
import threading

from bnb_qap.system.stdout import muted


def test_only_this_thread_is_muted(capsys):
    before = sys.stdout
    with muted():
        print("solver")
        (host := threading.Thread(target=print, args=("host",))).start()
        host.join()
    print("after")
    assert capsys.readouterr().out == "host\nafter\n"
    assert sys.stdout is before


def test_a_stream_that_the_host_sets_meanwhile_stays(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.StringIO())
    with muted():
        sys.stdout = later = io.StringIO()
    assert sys.stdout is later
