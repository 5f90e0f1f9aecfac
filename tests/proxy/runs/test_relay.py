from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count
from types import SimpleNamespace

import pytest
import trio
from processes import free_port
from trio.testing import memory_stream_pair
from wires import Tap, call, hello, start_bob, start_eve

from edtc_net import NetworkError, TaskError
from edtc_net.base.values import Address
from edtc_net.net.link import Link
from edtc_net.net.sockets import address_of, dial
from edtc_net.party.events import Round
from edtc_net.wire.framing import Broken, frame
from edtc_net.wire.hello import Disagreement, read_hello
from edtc_proxy import Move, simulate
from edtc_proxy.api import scenario_from
from edtc_proxy.eve.attacks import BUILT_IN, IN_MODEL
from edtc_proxy.runs.loopback import run_over_tcp

TIMERLESS = [name for name in BUILT_IN if name != "drop"]


def timeless(run):
    report = run.as_json()
    del report["seconds"], report["eve"]["seconds"]
    return report


@pytest.mark.parametrize("depth", [1, 2, 7, 64])
@pytest.mark.parametrize("attack", TIMERLESS)
async def test_one_seed_gives_one_run_over_tcp_and_in_memory(attack, depth):
    options = {"depth": depth, "seed": depth}
    run = await run_over_tcp(scenario_from(None, attack, options))
    assert timeless(run) == timeless(simulate(attack=attack, **options))
    assert run.spent == (0 if attack == "none" else run.plan.budget)
    assert run.correct or attack not in IN_MODEL


@pytest.mark.parametrize(
    "options",
    [
        {"decoder": "search", "depth": 16},
        {"decoder": "search", "depth": 16, "label_bits": 64},
        {"decoder": "search", "depth": 4, "scheme": "constant"},
        {"depth": 4, "scheme": "constant"},
        {"depth": 4, "word_bits": 8 * 65536},
        {"output_at": "end"},
    ],
    ids=str,
)
async def test_every_scheme_and_decoder_runs_over_tcp(options):
    run = await run_over_tcp(scenario_from(None, "random", options))
    assert run.correct and timeless(run) == timeless(simulate(attack="random", **options))


async def test_drops_are_survived_over_tcp():
    run = await run_over_tcp(scenario_from(None, "drop", {"depth": 4, "silence": 0.25}))
    assert run.correct and run.spent == run.plan.budget == 4 and run.alice.silences >= 4


async def test_with_no_budget_eve_is_byte_transparent(nursery):
    for budget in (0, 1):
        behind = await Tap(await start_bob(nursery)).start(nursery)
        eve = await start_eve(nursery, behind, "mixed", budget=budget)
        before = await Tap(eve).start(nursery)
        await call(before)
        await eve.ending()
        assert len(before.seen["up"]) > 720 * 40
        assert (before.seen == behind.seen) == (budget == 0)


async def test_she_passes_on_even_what_is_no_symbol(nursery):
    behind = await Tap(await start_bob(nursery)).start(nursery)
    link = await (await start_eve(nursery, behind, budget=0)).dial()
    payloads = [hello(extra="key"), b"", b"\xc1", b"\xd3" + bytes(8)]
    for payload in payloads:
        await link.send(payload)
        await link.receive()
    assert behind.seen["up"] == b"".join(map(frame, payloads))


async def test_she_never_loads_the_task_that_a_hello_names(nursery, tmp_path):
    trap = tmp_path / "trap.py"
    trap.write_text(f"open({str(tmp_path / 'sprung')!r}, 'w')")
    eve = await start_eve(nursery, await start_bob(nursery), "impersonate")
    link = await eve.dial()
    await link.send(hello(task=f"{trap}:move", attack=f"{trap}:move"))
    with pytest.raises(Disagreement, match="task is"):
        read_hello(await link.receive(), "bob", "eve")
    assert not (tmp_path / "sprung").exists()


async def test_she_tells_alice_why_there_is_no_run(nursery):
    nobody = Address("127.0.0.1", free_port())
    target = type("Closed", (), {"dial": staticmethod(lambda: dial(nobody))})
    eve = await start_eve(nursery, target, connect_timeout=0.01, connect=str(nobody))
    with pytest.raises(NetworkError, match=f"cannot reach bob at {nobody}"):
        await call(eve)
    link = await eve.dial()
    await link.send(hello(rho="3/4"))
    with pytest.raises(Disagreement, match="bad parameters: rho"):
        read_hello(await link.receive(), "bob", "eve")


async def test_a_caller_who_left_uses_up_no_run(nursery, autojump_clock):
    bob = await start_bob(nursery, in_memory=True, once=True)

    async def late_dial():
        await trio.sleep_until(10)
        return await bob.dial()

    late = type("Late", (), {"dial": staticmethod(late_dial)})
    eve = await start_eve(nursery, late, in_memory=True, once=True)
    with pytest.raises(NetworkError, match="no answer"):
        await call(eve, connect_timeout=1)
    await trio.sleep(1)
    assert (await call(eve))[0].confirmed and len(bob.actors) == 1


async def test_a_run_that_has_ended_is_not_joined_again(nursery):
    eve = await start_eve(nursery, await start_bob(nursery), "desync", budget=200)
    await call(eve)
    await eve.ending()
    link = await eve.dial()
    await link.send(hello(run=next(iter(eve.server.past_runs)), attempt=9, resume=True))
    with pytest.raises(Disagreement, match="the run has ended"):
        read_hello(await link.receive(), "bob", "eve")


async def test_each_run_of_a_daemon_has_its_own_seed_and_the_first_has_hers(nursery):
    eve = await start_eve(nursery, await start_bob(nursery, depth=2), "random", seed=5)
    for _ in range(3):
        await call(eve, depth=2)
    await eve.ending(3)
    seeds = [result.seed for result, _ in eve.endings]
    assert seeds[0] == 5 and len(set(seeds)) == 3


def resetting(wire):
    return Move("reset") if (wire.sender, wire.index) == ("alice", 3) else None


@pytest.mark.parametrize(
    ("trouble", "eves"),
    [("frozen", {"hello_timeout": 10}), ("unreachable", {"reconnect_timeout": 5})],
)
async def test_she_never_shortens_the_peers_patience(nursery, autojump_clock, trouble, eves):
    """The first link breaks, and Bob is then away for 15 s."""
    bob, dials = await start_bob(nursery, in_memory=True, depth=4), count()

    async def pump(source, sink, frames):
        with suppress(Broken):
            await trio.sleep_until(15 if frames is None else 0)
            for _ in range(frames or 1000):
                if (payload := await source.receive()) is None:
                    await sink.send_in_turn(None)
                    return
                await sink.send(payload)
        for link in (source, sink):
            await link.reset()

    async def dial_bob():
        is_first = not next(dials)
        if not is_first and trouble == "unreachable" and trio.current_time() < 15:
            raise Broken("connection refused")
        near, far = (Link(each, 1 << 20, "bob") for each in memory_stream_pair())
        onward = await bob.dial()
        nursery.start_soon(pump, far, onward, 3 if is_first else None)
        nursery.start_soon(pump, onward, far, 1000 if is_first else None)
        return near

    eve = await start_eve(nursery, SimpleNamespace(dial=dial_bob), in_memory=True, **eves)
    result, error = await call(eve, depth=4)
    assert error is None and result.confirmed and result.lost_symbols
    assert trio.current_time() >= 15
    assert trouble != "frozen" or (await eve.ending())[1] is None


@pytest.mark.parametrize("once", [False, True])
async def test_a_lone_eve_does_not_wait_for_a_peer_that_has_failed(nursery, autojump_clock, once):
    def move(role, secret, transcript):
        return 1 // (len(transcript) < 3)

    bob = await start_bob(nursery, move, in_memory=True, depth=8, once=once)
    eve = await start_eve(nursery, bob, in_memory=True, once=True)
    await call(eve, move, depth=8)
    assert (await eve.ending())[1] and trio.current_time() < 20


@pytest.mark.parametrize("stranger", ["service", "client"])
async def test_beside_another_program_she_says_where_she_belongs(nursery, caplog, stranger):
    async def complain(stream):
        await stream.receive_some()
        await stream.send_all(b"-ERR unknown command\r\n")
        await trio.sleep_forever()

    (listener,) = await nursery.start(partial(trio.serve_tcp, complain, 0, host="127.0.0.1"))
    redis = SimpleNamespace(dial=partial(dial, address_of(listener)))
    link = await (eve := await start_eve(nursery, redis)).dial()
    await link.send_in_turn(frame(hello()) if stranger == "service" else b"*1\r\n$4\r\nPING\r\n")
    await link.receive()
    said = str((await eve.ending())[1]) if stranger == "service" else caplog.text
    assert "use `edtc tunnel demo`" in said


async def test_a_reset_is_one_corruption_and_the_run_is_resumed(edtc_run):
    run = await edtc_run(attack=resetting, tcp=True, depth=4, corruptions=1)
    assert (run.correct, run.spent, run.lost_symbols, run.corruptions) == (True, 1, 1, 1)
    assert run.guarantee != "none"
    with pytest.raises(TaskError, match="a reset needs a real link"):
        await edtc_run(attack=resetting, depth=4)


@pytest.mark.slow
def test_a_script_can_reset_and_stall_three_processes(command, tmp_path):
    (tmp_path / "s.toml").write_text(
        "[run]\ndepth = 4\ncorruptions = 1\nkeyed = true\n"
        '[[step]]\nfrom = "bob"\nat = 2\naction = "reset"\nseconds = 0.2\n'
        '[[step]]\nfrom = "alice"\nat = 5\naction = "stall"\nseconds = 0.1\n'
        "[expect]\ncorrect = true\nspent = 1\neve.moves.stall = 1\nalice.lost_symbols = 1\n"
    )
    done = command("test", tmp_path / "s.toml", "--strict", "--json")
    assert done.status == 0 and done.json["result"]["seconds"] >= 0.3


@pytest.mark.slow
def test_a_runs_resets_and_stalls_are_drawn_and_exported(command, tmp_path):
    (tmp_path / "faults.py").write_text(
        "from edtc_proxy import Move\n"
        "MOVES = {2: Move('reset'), 5: Move('stall', seconds=0.1)}\n"
        "def faults(wire):\n    return MOVES.get(wire.time)\n"
    )
    attack, trace = f"{tmp_path}/faults.py:faults", tmp_path / "t.jsonl"
    assert command("demo", "--depth", 4, "--attack", attack, "--trace", trace).status == 0
    assert command("report", trace).status == 0
    assert "made 1 corruption. She reset the link" in (tmp_path / "t.html").read_text("utf-8")
    command("export", trace, "--out", again := tmp_path / "again.toml")
    assert 'action = "stall"\nseconds = 0.1' in again.read_text()
    assert command("test", again, "--strict").status == 0


async def test_the_deployed_peer_plays_and_the_judge_counts_only_round_r():
    """Bob has confirmed when Eve cuts him off, and a user's moves make a peer assume move-time."""

    def cut_off(wire):
        return Move("spoof") if wire.sender == "alice" and wire.index > 20 else None

    def move(role, secret, transcript):
        return len(transcript) % 2

    options = {"depth": 4, "budget": 100, "silence": 0}
    scenario, said = scenario_from(move, cut_off, options), []
    scenario = replace(scenario, attack=replace(scenario.attack, outage=None))
    run = await run_over_tcp(scenario, said.append)
    votes = [each for each in said if isinstance(each, Round) and each.role == "bob" and each.vote]
    assert len(votes) > run.plan.budget and run.bob.fingerprint is None
    assert timeless(run) == timeless(simulate(move, attack=cut_off, **options))
