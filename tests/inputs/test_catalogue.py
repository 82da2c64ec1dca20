import functools
import hashlib
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import bnb_qap as qap
from bnb_qap.inputs.files import catalogue, download
from tests import reference

TEXT = b"1\n2\n3\n"


class Moody(SimpleHTTPRequestHandler):
    """Serves files, once it has gone through the server's list of faults."""

    def do_GET(self):
        match self.server.faults.pop(0) if self.server.faults else None:
            case None:
                super().do_GET()
            case "cut":
                self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Length: 99\r\n\r\n1")
            case int(status):
                self.send_error(status)

    def log_message(self, *_):
        pass


@pytest.fixture
def faults():
    """What the server does before it serves a file: an HTTP status, "cut" or "hang up"."""
    return []


@pytest.fixture
def served(tmp_path, monkeypatch, faults):
    """A folder that a loopback server offers, with one made-up instance in the catalogue."""
    (folder := tmp_path / "served").mkdir()
    server = HTTPServer(("127.0.0.1", 0), functools.partial(Moody, directory=folder))
    server.faults = faults
    monkeypatch.setattr(download, "PAUSES", (0, 0))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("BNB_QAP_URL", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("BNB_QAP_CACHE", str(tmp_path / "cache"))
    made_up = catalogue.Instance("toy1", 1, 6, True, hashlib.sha256(TEXT).hexdigest())
    monkeypatch.setitem(catalogue.instances(), "toy1", made_up)
    yield folder
    server.shutdown()
    server.server_close()


def test_a_download_is_kept_and_the_data_folder_comes_first(served, monkeypatch, capfd):
    (served / "toy1.dat").write_bytes(TEXT)
    assert qap.load("TOY1").cost([0]) == 6
    assert capfd.readouterr() == ("", "")
    (served / "toy1.dat").write_bytes(b"1 5 5")
    assert qap.load("toy1").cost([0]) == 6
    monkeypatch.setenv("BNB_QAP_DATA", str(served))
    assert qap.load("toy1").cost([0]) == 25


def test_a_failed_download_says_where_to_put_the_file(served, tmp_path):
    with pytest.raises(qap.InputError, match=r"\(HTTP 404 .*\)\. Put toy1\.dat in .*qaplib"):
        qap.load("toy1")
    (served / "toy1.dat").write_bytes(b"1 5 5")
    with pytest.raises(qap.InputError, match="checksum"):
        qap.load("toy1")
    assert not list((tmp_path / "cache").rglob("*.dat"))


@pytest.mark.parametrize(
    ("fault", "cause"),
    [(503, "HTTP 503"), (429, "HTTP 429"), ("cut", "cut short"), ("hang up", "connection failed")],
)
def test_a_fault_that_may_pass_gets_three_tries(served, faults, fault, cause):
    (served / "toy1.dat").write_bytes(TEXT)
    faults += [fault] * 5
    with pytest.raises(qap.InputError, match=f"{cause}.*after 3 tries"):
        qap.load("toy1")
    assert len(faults) == 2
    assert qap.load("toy1").cost([0]) == 6


def test_a_refusal_is_not_asked_again(served, faults):
    faults += [403, 403]
    with pytest.raises(qap.InputError, match=r"\(HTTP 403 Forbidden\)"):
        qap.load("toy1")
    assert faults == [403]


def test_a_cache_that_cannot_be_written_is_named_as_the_cause(served, tmp_path):
    (tmp_path / "cache").write_text("a file")
    with pytest.raises(qap.InputError, match="cannot be saved"):
        qap.load("toy1")


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(qap.InputError, match='Did you mean "nug20"'):
        qap.load("nugg20")


def test_the_list(command):
    listed = command("instances", "--json").json
    assert {row["name"]: row["best_known"] for row in listed} == {
        name: reference.best_known(name) for name in reference.QAPLIB
    }


def test_the_checksums_are_those_of_qaplib(qaplib):
    for name, instance in catalogue.instances().items():
        assert hashlib.sha256((qaplib / f"{name}.dat").read_bytes()).hexdigest() == instance.sha256


def test_check_confirms_every_qaplib_solution(qaplib, command):
    read = {
        path.stem: command("check", path.with_suffix(".dat"), path, "--json").json
        for path in qaplib.glob("*.sln")
    }
    assert len(read) == 128
    inverted = "esc128 kra30a kra30b ste36c tai60a tai80a tho30 tho150"
    assert {name for name, found in read.items() if found["inverted"]} == set(inverted.split())
    assert [name for name, found in read.items() if found["zero_based"]] == ["tai40a"]
    assert [name for name, found in read.items() if not found["cost_matches"]] == ["kra32"]
    assert [n for n in read if read[n]["objective"] != reference.best_known(n)] == ["tai100a"]
    assert "88900" in read["kra32"]["notes"][0]
