import msgpack
import pytest
from wires import Tap, call, hello, start_bob

from edtc_net import NetworkError
from edtc_net.wire.hello import Disagreement, read_hello


@pytest.mark.parametrize(
    ("alices", "named"),
    [
        ({"rho": "1/25"}, "rho is '1/25' for alice and '1/20' for bob"),
        ({"corruptions": 5}, "(--corruptions) is 5 for alice and 72 for bob"),
        ({"depth": 8}, "depth is 8 for alice and 64 for bob"),
        ({"rounds": 800}, "rounds is 800"),
        ({"task": "compare"}, "task is 'compare'"),
        ({"scheme": "constant"}, "scheme"),
        ({"decoder": "search"}, "decoder"),
        ({"output_at": "end"}, "output_at"),
        ({"code_seed": 1}, "code_seed"),
        ({"word_bits": 2}, "word_bits"),
        ({"period": 1}, "period"),
    ],
)
async def test_both_sides_name_the_parameter_on_which_they_differ(nursery, caplog, alices, named):
    bob = await start_bob(nursery)
    with pytest.raises(Disagreement) as caught:
        await call(bob, **alices)
    assert named in str(caught.value) and named in caplog.text
    assert "page_slots" not in str(caught.value)


async def test_exchanges_of_one_shape_must_still_agree_on_the_size_limit(nursery):
    bob = await start_bob(nursery, "exchange", max_size=500)
    with pytest.raises(Disagreement, match="max_size is 1000 for alice and 500 for bob"):
        await call(bob, "exchange", max_size=1000)


async def test_the_hello_holds_no_input(nursery):
    tap = await Tap(await start_bob(nursery, input="bobs-secret")).start(nursery)
    await call(tap, input="alices-secret")
    assert b"version" in tap.seen["up"] and b"version" in tap.seen["down"]
    assert b"secret" not in tap.seen["up"] + tap.seen["down"]


async def test_another_wire_version_is_refused_by_name(nursery):
    link = await (await start_bob(nursery)).dial()
    await link.send(hello(version=2))
    with pytest.raises(Disagreement, match="alice speaks 2, and this edtc speaks 1"):
        read_hello(await link.receive(), "bob", "bob")


async def test_unknown_keys_are_ignored_so_that_later_releases_may_add_some(nursery):
    link = await (await start_bob(nursery)).dial()
    await link.send(hello(colour=["blue"]))
    assert read_hello(await link.receive(), "bob", "bob").run == b"r" * 16


@pytest.mark.parametrize("changes", [{"role": "bob"}, {"run": b"short"}, {"attempt": True}])
def test_a_bad_field_is_named(changes):
    with pytest.raises(NetworkError, match=f"bad {next(iter(changes))}"):
        read_hello(hello(**changes), "alice", "it")


async def test_true_does_not_pass_for_one(nursery):
    link = await (await start_bob(nursery)).dial()
    await link.send(hello(word_bits=True))
    assert "word_bits is True" in msgpack.unpackb(await link.receive())["error"]
