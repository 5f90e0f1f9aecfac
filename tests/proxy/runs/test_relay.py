import pytest
import trio
from processes import free_port
from wires import Tap, call, hello, start_bob, start_eve

from edtc_net import NetworkError
from edtc_net.base.values import Address
from edtc_net.net.link import frame
from edtc_net.net.sockets import dial
from edtc_net.wire.hello import Disagreement, read_hello
from edtc_proxy import simulate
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
