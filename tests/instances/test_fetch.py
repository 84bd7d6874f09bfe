"""Downloads, from a server of the test's own on the loopback interface."""

import hashlib
import re
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import platformdirs
import pytest
from metavrp.instances import downloads
from metavrp.instances.catalogue import entries
from support.files import SOLOMON

from metavrp import InputError, instances, read
from metavrp.cli.app import main
from metavrp.io.benchmarks import lookup

PUBLISHED = lookup.sources()
FILES = {"T1.txt": SOLOMON.encode(), "T1.sol": b"Route #1: 1 2 3\r\n", "T2.txt": SOLOMON.encode() + b"\n"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        answer = self.server.answers.get(self.path, 404)
        if isinstance(answer, int):
            self.send_error(answer)
        elif isinstance(answer, bytes):
            self.begin(len(answer))
            self.wfile.write(answer)
        else:
            answer(self)

    def begin(self, size):
        self.send_response(200)
        self.send_header("Content-Length", str(size))
        self.end_headers()

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.asked = []
        self.answers = {address(name): content for name, content in FILES.items()}
        self.closing = threading.Event()

    def handle_error(self, *_):
        """The client hangs up on bad answers."""


def address(name):
    return f"/mirror/owner/repo/abc/data/{name}"


def stored(cache):
    return {file.name: file.read_bytes() for file in cache.rglob("*") if file.is_file()}


@pytest.fixture(autouse=True)
def server(monkeypatch):
    sources = tuple(
        lookup.Source(
            "tiny", name, "owner/repo", "abc", f"data/{name}", len(text), hashlib.sha256(text).hexdigest()
        )
        for name, text in FILES.items()
    )
    monkeypatch.setattr(lookup, "sources", lambda: sources)
    monkeypatch.delenv("METAVRP_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Server() as server:
        monkeypatch.setenv("METAVRP_MIRROR", f"http://127.0.0.1:{server.server_port}/mirror/")
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        yield server
        server.closing.set()
        server.shutdown()


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda *_, **__: tmp_path)
    return tmp_path / "instances"


def test_a_fetched_instance_is_found_by_name(cache, capfd):
    with pytest.raises(InputError, match=r"metavrp instances fetch tiny$"):
        read("t1")
    steps = []
    files = instances.fetch("Tiny", progress=lambda *step: steps.append(step))
    assert files == [cache / "tiny" / "T1.txt", cache / "tiny" / "T2.txt"]
    assert stored(cache) == FILES
    assert steps == [("files", done, 3) for done in (1, 2, 3)]
    assert read("t1").customers == 3
    assert capfd.readouterr() == ("", "")


def test_only_missing_and_damaged_files_are_downloaded_again(server, cache):
    first, second = instances.fetch("tiny")
    server.asked.clear()
    assert instances.fetch("tiny") == [first, second]
    assert not server.asked
    first.write_bytes(FILES["T1.txt"].swapcase())
    second.unlink()
    instances.fetch("tiny")
    assert sorted(server.asked) == [address("T1.txt"), address("T2.txt")]
    assert stored(cache) == FILES


def cut_short(handler):
    handler.begin(len(FILES["T2.txt"]))
    handler.wfile.write(FILES["T2.txt"][:50])


def endless(handler):
    handler.begin(10**12)
    while not handler.server.closing.is_set():
        handler.wfile.write(b"x" * 4096)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (404, "answered 404 Not Found"),
        (503, "answered 503"),
        (b"<html>Sign in</html>", "checksum differs"),
        (FILES["T2.txt"].swapcase(), "checksum differs"),
        (endless, "checksum differs"),
        (cut_short, "broke off|checksum differs"),  # urllib3 notices only from version 2
    ],
    ids=["missing", "busy", "another page", "altered", "endless", "cut short"],
)
def test_a_bad_answer_stores_nothing_and_the_next_try_goes_on(server, cache, answer, message):
    server.answers[address("T2.txt")] = answer
    with pytest.raises(InputError, match=rf"T2\.txt from 127\.0\.0\.1.*({message})"):
        instances.fetch("tiny")
    assert set(stored(cache)) == {"T1.txt", "T1.sol"}
    server.answers[address("T2.txt")] = FILES["T2.txt"]
    server.asked.clear()
    instances.fetch("tiny")
    assert (server.asked, stored(cache)) == ([address("T2.txt")], FILES)


def test_a_silent_server_is_given_up(server, monkeypatch):
    monkeypatch.setattr(downloads, "TIMEOUT", 0.05)
    server.answers[address("T1.txt")] = lambda handler: server.closing.wait()
    with pytest.raises(InputError, match=r"no answer in 0\.05 s"):
        instances.fetch("tiny")


def test_offline_is_said_so_without_the_mirrors_password(monkeypatch, cache):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("METAVRP_MIRROR", f"http://me:secret@127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(InputError, match=r"offline|no answer") as caught:  # macOS lets the caller wait
            instances.fetch("tiny")
    assert "secret" not in str(caught.value)
    assert not stored(cache)


@pytest.mark.parametrize("mirror", ["some/folder", "http://", "http://[", "http://127.0.0.1:port"])
def test_a_mirror_must_be_an_address(monkeypatch, mirror):
    monkeypatch.setenv("METAVRP_MIRROR", mirror)
    with pytest.raises(InputError, match="METAVRP_MIRROR must be"):
        instances.fetch("tiny")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("tinny", "Did you mean 'tiny'"),
        ("T1", "its set, 'tiny'"),
        ("ortec", "non-commercial"),
        (None, "unknown"),
    ],
)
def test_only_the_sets_on_offer_are_fetched(server, name, message):
    with pytest.raises(InputError, match=message):
        instances.fetch(name)
    assert not server.asked


def test_a_cache_that_cannot_be_written_is_noticed_first(server, cache):
    cache.touch()
    with pytest.raises(InputError, match=r"cannot store instances in .*instances.*--folder"):
        instances.fetch("tiny")
    assert not server.asked


def homeless(*_, **__):
    raise RuntimeError("could not determine the home directory")


@pytest.mark.parametrize("answer", [homeless, lambda *_, **__: Path("~/.cache")], ids=["raises", "relative"])
def test_a_user_without_a_home_can_fetch_into_a_folder(monkeypatch, tmp_path, answer):
    monkeypatch.setattr(platformdirs, "user_cache_path", answer)
    with pytest.raises(InputError, match="no home folder"):
        instances.fetch("tiny")
    instances.fetch("tiny", folder=tmp_path)
    monkeypatch.setenv("METAVRP_DATA", str(tmp_path))
    assert read("T2").customers == 3


def test_the_command_says_what_it_did(tmp_path, capsys):
    def run(*words):
        with pytest.raises(SystemExit) as end:
            main(["instances", "fetch", *words, "--folder", str(tmp_path / "mine")])
        out, err = capsys.readouterr()
        assert not out
        return end.value.code, err.partition(":")[0]

    assert run("tiny") == (0, "Downloaded 3 files")
    assert stored(tmp_path / "mine") == FILES
    assert run("tiny") == (0, "Nothing to download")
    assert run("tiny", "--quiet") == (0, "")
    assert run("huge") == (2, "Error")


def test_every_source_is_pinned_and_has_credit_in_the_catalogue():
    credited = {(entry.set, entry.name) for entry in entries() if entry.credit}
    for source in PUBLISHED:
        assert re.fullmatch("[0-9a-f]{40} [0-9a-f]{64}", f"{source.commit} {source.sha256}")
        assert (source.set, Path(source.file).stem) in credited
    assert len({source.file.casefold() for source in PUBLISHED}) == len(PUBLISHED)


def test_the_published_files_pass_their_checksums(data, server, monkeypatch):
    monkeypatch.setattr(lookup, "sources", lambda: PUBLISHED)
    copies = {
        hashlib.sha256(file.read_bytes()).hexdigest(): file for file in data.rglob("*.*") if file.is_file()
    }
    for source in PUBLISHED:
        place = f"/mirror/{source.repository}/{source.commit}/{source.path}"
        server.answers[place] = copies[source.sha256].read_bytes()
    counts = {name: len(instances.fetch(name)) for name in lookup.sets()}
    assert counts == {
        "solomon": 56,
        "homberger": 18,
        "cvrp": 13,
        "belenguer": 25,
        "chen": 21,
        "archetti": 49,
    } | dict.fromkeys(("hfvrp", "mdvrptw", "sdvrptw", "pcvrptw", "gvrp", "vrpb", "mtvrptwr"), 5) | {
        "pdptw": 6
    }
    table = instances.list()
    assert (table.available == table.fetchable | (table.set == "bundled")).all()
    assert instances.best_known(read("R101", rounding="dimacs")) == 1637.7
