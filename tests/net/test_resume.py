import pytest
import trio
from wires import Tap, call, hello, start_bob, start_eve

from edtc_net import NetworkError
from edtc_net.wire.hello import Disagreement, read_hello, write_refusal
from edtc_proxy import simulate

TRUTH = simulate().alice.transcript
FIVE_CUTS = [("up", 5, 0), ("down", 9, 0), ("up", 20, 11), ("down", 100, 2), ("up", 1, 0)]


@pytest.mark.parametrize("gently", [False, True], ids=["reset", "closed"])
@pytest.mark.parametrize("where", ["no eve", "before eve", "after eve"])
async def test_a_run_survives_five_breaks_and_reports_each_lost_symbol(nursery, where, gently):
    first = bob = await start_bob(nursery, once=True)
    if where == "before eve":
        first = eve = await start_eve(nursery, first, "mixed", budget=60, once=True)
    first = await Tap(first, FIVE_CUTS, gently).start(nursery)
    if where == "after eve":
        first = eve = await start_eve(nursery, first, "mixed", budget=60, once=True)

    for result, error in (await call(first), await bob.ending()):
        assert error is None and result.confirmed and result.transcript == TRUTH
        assert result.lost_symbols == 5
    if where != "no eve":
        result, error = await eve.ending()
        assert (result.spent, result.lost_symbols, error) == (60, 5, None)


async def test_a_lost_answer_to_the_hello_costs_nothing(nursery):
    bob = await start_bob(nursery, once=True)
    result, error = await call(await Tap(bob, [("down", 0, 3)]).start(nursery))
    assert (result.confirmed, result.lost_symbols, error) == (True, 0, None)
    assert (await bob.ending())[0].lost_symbols == 0


async def test_with_no_time_to_reconnect_a_break_ends_the_run(nursery):
    bob = await start_bob(nursery, reconnect_timeout=0)
    tap = await Tap(bob, [("up", 5, 0)]).start(nursery)
    for result, error in (await call(tap, reconnect_timeout=0), await bob.ending()):
        assert isinstance(error, NetworkError)
        assert result.transcript is None and not result.confirmed and result.guarantee == "none"


@pytest.mark.parametrize("is_keyed", [False, True])
async def test_only_bobs_signed_word_that_he_has_forgotten_the_run_is_final(
    nursery, key_file, is_keyed
):
    key = {"key_file": key_file} if is_keyed else {}
    bob = await start_bob(nursery, reconnect_timeout=0, **key)
    tap = await Tap(bob, [("up", 5, 0)]).start(nursery)
    real_dial = tap.dial

    async def dial_after_the_ending():
        if bob.actors:
            await bob.ending()
        return await real_dial()

    tap.dial = dial_after_the_ending
    _, error = await call(tap, reconnect_timeout=600 if is_keyed else 2, **key)
    assert "no such run to resume" in str(error)
    assert ("cannot resume after" in str(error)) != is_keyed


async def test_a_break_after_the_output_round_is_no_failure(nursery):
    bob = await start_bob(nursery, reconnect_timeout=0)
    tap = await Tap(bob, [("up", 700, 6)]).start(nursery)
    for result, error in (await call(tap, reconnect_timeout=0), await bob.ending()):
        assert error is None and result.confirmed and result.rounds < 720


async def test_a_restarted_eve_relays_the_rest_and_spends_no_second_budget(nursery):
    bob = await start_bob(nursery)
    eves = [await start_eve(nursery, bob, "mixed") for _ in range(2)]
    tap = await Tap(eves[0], [("up", 400, 0)]).start(nursery)
    dials = iter([tap.dial, eves[1].dial])
    tap.dial = lambda: next(dials)()
    result, error = await call(tap)
    assert (result.transcript, result.lost_symbols, error) == (TRUTH, 1, None)
    second, error = await eves[1].ending()
    assert (second.spent, error) == (0, None)


async def test_a_resume_displaces_a_connection_that_still_looks_alive(nursery):
    bob = await start_bob(nursery)
    links = [await bob.dial() for _ in range(3)]
    for link, attempt in zip(links[:2], (0, 1), strict=True):
        await link.send(hello(attempt=attempt, resume=bool(attempt)))
        assert read_hello(await link.receive(), "bob", "bob").attempt == attempt
    await links[2].send(hello(attempt=1, resume=True))
    with pytest.raises(Disagreement, match="replay"):
        read_hello(await links[2].receive(), "bob", "bob")
    assert len(bob.actors) == 1


@pytest.mark.parametrize("through_eve", [False, True])
async def test_a_half_close_loses_no_last_symbol(nursery, through_eve):
    bob = await start_bob(nursery)
    link = await (await start_eve(nursery, bob) if through_eve else bob).dial()
    await link.send(hello())
    await link.receive()
    await link.send(b"\xc0")
    await link.send_in_turn(None)
    assert await link.receive() is not None
    await trio.lowlevel.checkpoint()
    assert bob.actors[0].round == 1


@pytest.mark.parametrize("is_keyed", [False, True])
@pytest.mark.parametrize("harm", ["flipped", "lost", "a forged refusal"])
async def test_a_bad_answer_in_a_resumption_costs_only_another_try(
    nursery, key_file, is_keyed, harm
):
    options = {"depth": 4} | ({"key_file": key_file} if is_keyed else {})
    bob = await start_bob(nursery, once=True, **options)
    tap, links = await Tap(bob, [("up", 5, 0)]).start(nursery), []
    dial = tap.dial

    async def second_is_harmed():
        links.append(link := await dial())
        receive = link.receive

        async def harmed():
            answer = await receive()
            if harm == "lost":
                await trio.sleep_forever()
            flipped = answer[:3] + b"?" + answer[4:]
            return flipped if harm == "flipped" else write_refusal(NetworkError("go away"))

        link.receive = harmed if len(links) == 2 else receive
        return link

    tap.dial = second_is_harmed
    result, error = await call(tap, hello_timeout=0.3, **options)
    assert (result.confirmed, error) == (True, None) and len(links) >= 3
