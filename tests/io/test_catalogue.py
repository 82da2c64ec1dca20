import functools
import hashlib
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import bnb_qap as qap
from bnb_qap.io import catalogue
from tests import reference

TEXT = b"1\n2\n3\n"


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A folder that a loopback server offers, with one made-up instance in the catalogue."""
    (folder := tmp_path / "served").mkdir()
    quiet = type("Quiet", (SimpleHTTPRequestHandler,), {"log_message": lambda *_: None})
    server = HTTPServer(("127.0.0.1", 0), functools.partial(quiet, directory=folder))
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
    with pytest.raises(qap.InputError, match=r"Put toy1\.dat in .*qaplib"):
        qap.load("toy1")
    (served / "toy1.dat").write_bytes(b"1 5 5")
    with pytest.raises(qap.InputError, match="checksum"):
        qap.load("toy1")
    assert not list((tmp_path / "cache").rglob("*.dat"))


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
