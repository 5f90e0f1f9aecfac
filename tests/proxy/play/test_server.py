"""`edtc play` as a process: who gets an answer, and what a request can ask for."""

import json
import socket
import sys
from contextlib import suppress

import pytest
from processes import Running
from visitor import Visitor

from edtc_net.base.values import Address
from edtc_proxy.play.access import Access
from edtc_proxy.play.lobby import Lobby
from edtc_proxy.play.server import MAX_REQUEST_BYTES

ROUTES = [("GET", "/"), ("POST", "/games"), ("POST", "/games/x"), ("GET", "/games/x/script")]
# The server of a class, with its token, but bound to loopback like every test.
WITH_A_TOKEN = """
import sys
from edtc_net.cli import main
from edtc_proxy.play.access import Access
real = Access.to
Access.to = lambda asked, bound: real(asked, [bound[0]._replace(host="0.0.0.0")])
main()
"""


def served(process):
    with process:
        try:
            yield Visitor(process.stdout.readline())
        finally:
            process.terminate()
        assert process.finish() == 143


@pytest.fixture(scope="module")
def visitor():
    yield from served(Running("play", "--listen", 0, "--no-browser"))


@pytest.fixture(scope="module")
def pupil():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("processes.EDTC", (sys.executable, "-c", WITH_A_TOKEN))
        yield from served(Running("play", "--listen", 0, "--no-browser"))


def test_it_serves_one_page_on_loopback_that_loads_nothing_else(visitor):
    assert (visitor.url.hostname, visitor.url.query) == ("127.0.0.1", "")
    page = visitor.send("GET", "/")
    assert page.status == 200 and "default-src 'none'" in page.text
    assert "://" not in page.text and " src=" not in page.text
    assert page.headers["content-security-policy"] == "frame-ancestors 'none'"
    assert visitor.post("/games")["lesson"] == "1"


@pytest.mark.parametrize(("method", "path"), ROUTES)
def test_another_host_name_is_refused(visitor, method, path):
    for host in ("evil.example", "localhost.evil.example:8080", "127.0.0.1.evil.example", "[", ""):
        assert visitor.send(method, path, "{}", Host=host).status in (400, 403)
    for host in ("other@localhost", "localhost/x", "localhost#x", "localhost?x", "localhost:1:x"):
        assert visitor.send(method, path, "{}", Host=host).status in (400, 403)
    for host in ("localhost:1", "[::1]:8080", "127.0.0.1"):
        assert visitor.send(method, path, "{}", Host=host).status in (200, 404)


@pytest.mark.parametrize(("method", "path"), ROUTES)
def test_another_origin_is_refused(visitor, method, path):
    for origin in ("http://evil.example", "null", "http://127.0.0.1:1"):
        assert visitor.send(method, path, "{}", Origin=origin).status == 403
    assert visitor.send(method, path, "{}", Origin=f"http://{visitor.url.netloc}").status != 403


@pytest.mark.parametrize(("method", "path"), ROUTES)
def test_beyond_loopback_every_request_needs_the_token(pupil, method, path):
    assert len(pupil.url.query.removeprefix("token=")) >= 20
    assert pupil.send(method, path, "{}").status in (200, 404)
    assert pupil.send(method, path, "{}", Host="192.0.2.7:8080").status in (200, 404)
    assert pupil.send(method, path, "{}", Host="evil.example").status == 403
    for query in ("", "token=", "token=%C3%A9", pupil.url.query[:-1]):
        assert (
            Visitor(pupil.url._replace(query=query).geturl()).send(method, path, "{}").status == 403
        )


def test_only_an_address_beyond_loopback_gets_a_token():
    def token(*hosts):
        return Access.to(Address("name", 1), [Address(host, 1) for host in hosts]).token

    assert token("127.0.0.1", "::1") is None
    tokens = [token("0.0.0.0"), token("::"), token("127.0.0.1", "192.0.2.7")]
    assert all(tokens) and len(set(tokens)) == 3


def test_no_request_can_name_a_file_a_code_or_a_command(visitor, tmp_path):
    mark = tmp_path / "ran"
    (tmp_path / "bait.py").write_text(f"open({str(mark)!r}, 'w')\ndef eve(wire): pass")
    (tmp_path / "bait.toml").write_text("[run]\nattack = 'bait.py:eve'")
    game = "/games/" + visitor.post("/games", lesson="free")["game"]
    for bait in (f"{tmp_path}/bait.py:eve", f"{tmp_path}/bait.toml"):
        assert "unknown attack" in visitor.post(game, do="attack", attack=bait)["error"]
        assert "unknown forgery" in visitor.post(game, do="spoof", forgery=bait)["error"]
        assert "unknown lesson" in visitor.post("/games", lesson=bait)["error"]
        options = dict.fromkeys(("task", "decoder", "attack", "config", "script"), bait)
        options["exec"] = f"touch {mark}"
        assert "pjp" in visitor.post("/games", lesson="free", options=options, **options)["setting"]
    assert visitor.send("GET", f"/{tmp_path}/bait.toml").status == 404
    assert not mark.exists()


def test_a_malformed_or_large_request_gets_a_line_and_changes_nothing(visitor):
    game = "/games/" + visitor.post("/games")["game"]
    padded = json.dumps({"do": "pass", "pad": "x" * MAX_REQUEST_BYTES})
    odd = [json.dumps({"do": value}) for value in (None, [], {}, "nothing", "\ud800")]
    for body in ("", "[]", "{", "[" * 50_000, b"\xff", padded, *odd):
        assert json.loads(visitor.send("POST", game, body).text).keys() == {"error"}
    form = visitor.send("POST", game, '{"do": "pass"}', **{"Content-Type": "text/plain"})
    assert "application/json" in json.loads(form.text)["error"]
    assert visitor.post(game, do="pass")["moment"]["time"] == 1


UPGRADE = b"GET / HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: "
WEBSOCKET = b"websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: " + b"A" * 22 + b"=="


@pytest.mark.parametrize(
    "sent",
    [
        UPGRADE + b"h2c\r\nHTTP2-Settings: x\r\n\r\n",
        UPGRADE + b"h2c\r\nHTTP2-Settings: \xff\r\n\r\n",
        UPGRADE + WEBSOCKET + b"\r\n\r\nx",
        UPGRADE + WEBSOCKET + b"\r\n\r\n",
        b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes(40),
        b"GET /\xff HTTP/1.1\r\nHost: \xff\r\n\r\n",
    ],
    ids=range(6),
)
def test_an_odd_request_ends_only_its_own_connection(visitor, sent):
    game = "/games/" + visitor.post("/games")["game"]
    with socket.create_connection((visitor.url.hostname, visitor.url.port)) as odd:
        odd.settimeout(1)
        odd.sendall(sent)
        odd.shutdown(socket.SHUT_WR)
        with suppress(ConnectionResetError, TimeoutError):
            while odd.recv(1 << 16):
                pass
    assert visitor.post(game, do="pass")["moment"]["time"] == 1


def test_a_bad_start_is_refused_in_one_line(command, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, status, words in (
            (["--listen", taken.getsockname()[1]], 3, "cannot listen on"),
            ([tmp_path / "absent.toml"], 2, "absent.toml"),
            (["notes.txt"], 2, "must end in .toml"),
            (["a.toml", "--attack", "edge"], 2, "not both"),
            (["--rounds", 9999], 2, "at most 2,500 rounds"),
        ):
            done = command("play", "--no-browser", *arguments)
            assert (done.status, done.out, done.err.count("\n")) == (status, "", 1)
            assert words in done.err


def test_without_the_extra_it_says_what_to_install(command, monkeypatch):
    monkeypatch.delitem(sys.modules, "edtc_proxy.play.server")
    monkeypatch.setitem(sys.modules, "hypercorn.config", None)
    done = command("play")
    assert done.status == 2 and "pip install 'edtc[play]'" in done.err


@pytest.mark.parametrize(
    ("arguments", "lesson", "words"),
    [
        ([], "1", "6 moves"),
        (["--uncoded"], "free", "no coding"),
        (["--depth", 8, "--rho", "1/20", "--decoder", "resend"], "free", "N = 90 "),
        (["--task", "compare"], "free", "compare, T = 64"),
    ],
)
def test_the_options_describe_the_free_game(command, monkeypatch, arguments, lesson, words):
    lobbies: list[Lobby] = []

    async def serve(lobby, address, announce):
        assert address == Address("127.0.0.1", 8080)
        lobbies.append(lobby)

    monkeypatch.setattr("edtc_proxy.play.server.serve", serve)
    assert command("play", *arguments).status == 0
    assert lobbies[0].open({})["lesson"] == lesson
    assert words in lobbies[0].open({"lesson": "free"})["setting"]
