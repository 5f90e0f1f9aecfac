"""Peers written from docs/reference/wire.md, with none of edtc's code. They pin wire version 1."""

import hmac
import re
import socket
from pathlib import Path

import foreign
import msgpack
import pytest
from foreign import H

from edtc_net.peer.agreement import offer
from edtc_proxy.api import scenario_from
from edtc_proxy.eve.attacks import BUILT_IN
from edtc_proxy.runs import channel
from edtc_proxy.runs.simulation import cast

PAGE = Path(__file__).parents[2] / "docs/reference/wire.md"
KEY, RUN = b"a key of enough length", b"0123456789abcdef"
WORDS = [200, 0, 7]
HELLO = {
    **{"version": 1, "role": "alice", "run": RUN, "attempt": 0, "resume": False},
    **{"task": "adder:move", "depth": 6, "word_bits": 8, "rho": "1/20", "rounds": 68},
    **{"scheme": "poly", "decoder": "repair", "label_bits": 128, "output_at": "round"},
    **{"code_seed": 0, "recent": 8, "wants": 4, "chunk": 16, "period": 0, "max_size": 0},
    **{"page_slots": 32400, "live_points": 180},
}


def D(purpose, data):
    return foreign.D(KEY, purpose, data)


def symbol_of(messages):
    tags = [H(b"edtc/1/0/alice")]
    for message in messages:
        tags.append(H(tags[-1] + message))
    start = max(0, len(messages) - 8)
    return msgpack.packb([tags[-1], [tags[start], *messages[start:]], [], []])


def edge(pointer, parent, word):
    return pointer.to_bytes(4) + bytes([parent]) + bytes([word]).lstrip(b"\0")


def test_the_pages_example_is_the_first_symbol():
    example = re.search(r"```text\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)[1]
    shown = bytes.fromhex("".join(line.split("   ")[0] for line in example.splitlines()))
    symbol = symbol_of([edge(0, 0, 1)])
    assert shown == len(symbol).to_bytes(4) + symbol


@pytest.mark.parametrize("keyed", [False, True])
def test_she_completes_a_run_with_the_real_bob(spawn, tmp_path, keyed):
    (tmp_path / "adder.py").write_text("def move(role, secret, words): return words[-1] + 1")
    (tmp_path / "key").write_bytes(KEY)
    run = ("--task", "adder.py:move", "--depth", 6, "--word-bits", 8, *["--key-file=key"] * keyed)
    bob = spawn("bob", "--listen", 0, "--once", "--json", *run, cwd=tmp_path)
    with socket.create_connection(bob.address().split(":")) as link, link.makefile("rb") as reader:

        def trade(payload):
            link.sendall(len(payload).to_bytes(4) + payload)
            return reader.read(int.from_bytes(reader.read(4)))

        asked = msgpack.packb(HELLO | ({"mac": bytes(16)} if keyed else {}))
        if keyed:
            asked = asked[:-16] + D("hello/alice", asked[:-16])[:16]
        answer = trade(asked)
        assert not keyed or answer[-16:] == D("hello/bob", asked + answer[:-16])[:16]
        own_key = D("symbols/alice", RUN + msgpack.unpackb(answer)["nonce"])

        messages, heard, bobs_tag = [], 0, H(b"edtc/1/0/bob")
        for done in range(68):
            messages.append(edge(done, heard, WORDS[done]) if done < 3 else b"")
            payload = symbol_of(messages)
            if keyed:
                payload = msgpack.packb(hmac.digest(own_key, payload, "sha256")[:16] + payload)
            reply = msgpack.unpackb(trade(payload))
            label, recent, _, _ = msgpack.unpackb(reply[16:]) if keyed else reply
            assert label == (bobs_tag := H(bobs_tag + recent[-1]))
            heard = int.from_bytes(recent[-1][5:])
    assert bob.finish() == 0 and bob.json["transcript"] == [200, 201, 0, 1, 7, 8]


@pytest.mark.parametrize(("task", "his"), [("pjp", "bob"), ("compare", "-1")])
@pytest.mark.slow
def test_a_foreign_bob_plays_the_demo_against_the_real_alice_and_eve(spawn, task, his):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        eve = spawn("eve", "--listen", 0, "--connect", listener.getsockname()[1], "--once")
        alice = spawn("alice", "--connect", eve.address(), "--task", task, "--silence", 0, "--json")
        link, _ = listener.accept()
    with link, link.makefile("rb") as reader:

        def send(payload):
            link.sendall(len(payload).to_bytes(4) + payload)

        asked = msgpack.unpackb(reader.read(int.from_bytes(reader.read(4))))
        send(msgpack.packb(answer := asked | {"role": "bob", "nonce": bytes(16)}))
        bob = foreign.Peer(asked, answer, "bob", his)
        while not bob.finished and (header := reader.read(4)):
            send(bob.step(reader.read(int.from_bytes(header))))
        link.shutdown(socket.SHUT_WR)
        reader.read()
    truth = scenario_from(task, "none", {"bob_input": his}).truth
    assert alice.finish() == 0 and alice.json["transcript"] == list(bob.output) == truth


@pytest.mark.parametrize("attack", [name for name in BUILT_IN if name != "flood"])
@pytest.mark.parametrize("early", [False, True])
def test_under_attack_the_page_and_edtc_send_the_same_symbols(attack, early):
    options = {"depth": 6, "word_bits": 3, "corruptions": 20, "early": early}
    scenario = scenario_from("pjp", attack, options | {"recent": 2, "wants": 2, "chunk": 4})
    hello = offer(scenario.setup) | {"run": RUN, "nonce": RUN}
    *parties, eve = cast(scenario)

    def shadowed(party):
        step, twin = party.step, foreign.Peer(hello, hello, party.role, party.role)

        def both(symbol):
            sent = step(symbol)
            assert sent == twin.step(symbol or b"")
            assert party.finished == twin.finished
            return sent

        party.step = both
        return twin

    twins = list(map(shadowed, parties))
    channel.converse(*parties, eve)
    assert [list(twin.output) for twin in twins] == [scenario.truth] * 2
