"""What an operator sees of real daemons: their logs, their last lines and `--metrics`."""

import json
import re
import socket
import sys
from contextlib import ExitStack, suppress
from datetime import UTC, datetime

import pytest
from processes import PATIENCE
from released import chains
from scraping import metrics_address, scrape

ADDRESS = r"127\.0\.0\.1:\d+"


def connect(address):
    return socket.create_connection(address.split(":"), timeout=PATIENCE)


def total(metrics, name):
    return sum(value for key, value in metrics.items() if key.startswith(f"edtc_{name}_total"))


def check_stamp(result, earliest):
    assert re.fullmatch(ADDRESS, result["peer"])
    began = datetime.fromisoformat(result["time"])
    assert earliest <= began
    assert 0 < result["duration"] < (datetime.now(UTC) - began).total_seconds() + 0.01


@pytest.mark.parametrize("is_keyed", [pytest.param(False, marks=pytest.mark.slow), True])
def test_an_attack_on_a_tunnel_shows_while_the_connection_is_open(spawn, key_file, is_keyed):
    (service, port), earliest = chains.listener(), datetime.now(UTC)
    key, daemons, pages = ("--key-file", key_file) * is_keyed, {}, {}
    for role, words in {
        "bob": ("tunnel", "bob", *key, "--listen", 0, "--forward"),
        "eve": ("eve", "--attack", "periodic", "--listen", 0, "--connect"),
        "alice": ("tunnel", "alice", *key, "--accept", 0, "--connect"),
    }.items():
        daemon = daemons[role] = spawn(*words, port, "--json", "--metrics", 0)
        port, pages[role] = daemon.address(), metrics_address(daemon)
    before = {role: scrape(page) for role, page in pages.items()}
    assert all(name.startswith("edtc_") for each in before.values() for name in each)

    with service, connect(port) as client, service.accept()[0] as served:
        for _ in range(30):
            for source, sink in ((client, served), (served, client)):
                source.sendall(b"x")
                assert sink.recv(1) == b"x"
        during = {role: scrape(page) for role, page in pages.items()}
        assert [each["edtc_open_connections"] for each in during.values()] == [1, 1, 1]
        assert total(during["eve"], "moves") > 0 == total(during["eve"], "ended_connections")
        assert total(during["alice"], "sent_bytes") == total(during["bob"], "received_bytes") == 30
        for role, daemon in daemons.items():
            way = f"to {ADDRESS} for" if role == "alice" else "by"
            opening = rf"run \w{{8}}: opened {way} {ADDRESS}, {'not ' * (not is_keyed)}encrypted\n"
            assert re.fullmatch(opening, daemon.stderr.readline())
        victims = [role for role in ("alice", "bob") if total(during[role], "damage")]
        assert victims
        for role in victims:
            warning = rf"warning: run \w{{8}}: an attack or a bad link, with {ADDRESS}: \d+ "
            assert re.match(warning, daemons[role].stderr.readline())

    for role, daemon in daemons.items():
        result, after = json.loads(daemon.stdout.readline()), scrape(pages[role])
        check_stamp(result, earliest)
        assert after.keys() == before[role].keys()
        assert after["edtc_ended_connections_total closed"] == 1 > after["edtc_open_connections"]
        if role == "eve":
            assert total(after, "moves") == result["spent"]
        else:
            assert after["edtc_damage_total blanks"] == result["blanks"]
            assert after["edtc_wire_bytes_total"] == result["bytes"]
            assert result["assumes"] == (["hash", "key", "cipher"] if is_keyed else ["hash"])


def test_bob_counts_runs_and_refusals_and_no_caller_adds_a_series(spawn, command):
    earliest = datetime.now(UTC)
    bob = spawn("bob", "--listen", 0, "--depth", 4, "--json", "--metrics", 0)
    address, page = bob.address(), metrics_address(bob)
    before = scrape(page)
    assert command("alice", "--connect", address, "--task", "compare").status == 3
    assert command("alice", "--connect", address, "--depth", 4).status == 0
    result, after = json.loads(bob.stdout.readline()), scrape(page)
    check_stamp(result, earliest)
    assert after.keys() == before.keys() and total(after, "damage") == 0
    assert after["edtc_refusals_total"] == after["edtc_ended_connections_total confirmed"] == 1
    assert after["edtc_rounds_total"] == result["rounds"]

    with ExitStack() as stack:
        silent = [stack.enter_context(connect(page)) for _ in range(40)]
        for request in (b"GET / HTTP/1.1\r\n\r\n", b"\xff\n\n", b"x" * 8192):
            with connect(page) as caller:
                caller.sendall(request)
                assert caller.recv(12) == b"HTTP/1.1 404"
        assert scrape(page).keys() == before.keys()
        with suppress(ConnectionResetError):
            assert silent[0].recv(1) == b""
    bob.terminate()
    assert bob.finish() == 143


def test_the_variable_does_not_make_a_demos_children_share_a_port(command, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        monkeypatch.setenv("EDTC_METRICS", str(taken.getsockname()[1]))
        done = command("demo", "--depth", 2, "--json")
        assert done.status == 0 and "duration" not in done.out and "opened" not in done.err
        refused = command("eve", "--listen", 0, "--connect", 9)
    assert refused.status == 3 and re.fullmatch(".*cannot listen.*in use\n", refused.err)


def test_a_missing_extra_is_named(command, monkeypatch):
    monkeypatch.delitem(sys.modules, "edtc_net.cli.metrics", raising=False)
    monkeypatch.setitem(sys.modules, "prometheus_client", None)
    done = command("bob", "--listen", 0, "--metrics", 0)
    assert (done.status, done.err.count("\n")) == (2, 1) and "'edtc[metrics]'" in done.err


def test_stdio_has_no_metrics(command):
    done = command("tunnel", "alice", "--stdio", "--connect", 9, "--metrics", 0)
    assert done.status == 2 and "--metrics needs --accept" in done.err


def test_the_demo_rests_an_encrypted_connection_on_no_hash_and_no_budget(spawn):
    service, port = chains.listener()
    demo = spawn("tunnel", "demo", "--accept", 0, "--forward", port, "--keyed", "--once")
    with service:
        chains.ask(int(demo.address().rpartition(":")[2]), service)
    assert demo.finish() == 0
    assert "whatever Eve spends, if the cipher is sound" in " ".join(demo.out.split())
    assert "hash" not in demo.out and "round" not in demo.out.split("Eve")[0]
