from types import SimpleNamespace

import pytest

from edtc_net import InputError
from edtc_proxy.scripts.steps import Stepper, read_step


def lies(pieces, **keys):
    """What a step says in place of each piece of Bob's stream."""
    step = read_step({"from": "bob", "action": "substitute", **keys})
    wire = SimpleNamespace(connection=1, is_coded=True, sender="bob", remaining=9)
    strategy, said = Stepper("s.toml", [step]).begin(wire), []
    for wire.index, wire.data in enumerate(pieces, 1):
        said.append(
            (move := strategy(wire)) and (move.say if keys.keys() & {"replace", "say"} else True)
        )
    return said


@pytest.mark.parametrize(
    ("pieces", "said"),
    [
        ([b"x", b"a 100 b 100", b"", b"100"], [None, b"a 199 b 100", b"a 199 b 100", None]),
        ([b"a 1", b"", b"0", b"0 b"], [None, None, None, b"9 b"]),
        ([b"a 1", b"00 b"], [None, b"99 b"]),
        ([b"10", b"x100"], [None, b"x199"]),
    ],
)
def test_a_step_fires_on_the_symbol_that_completes_the_first_such_bytes(pieces, said):
    assert lies(pieces, when="100", replace="199", count=2) == said


def test_bytes_may_be_given_in_hex_or_by_their_place():
    assert lies([b"\xff\0"], when={"hex": "ff"}, replace="") == [b"\0"]
    assert lies([b"ab", b"cde"], byte=4, say="x") == [None, b"cx"]
    assert lies([b"ab", b"", b"cd", b"", b""], byte=3, skip=1) == [None, None, None, True, None]


def test_no_step_can_wait_for_bytes_that_she_cannot_read():
    with pytest.raises(InputError, match=r"s\.toml, step 1: Eve cannot read"):
        lies([None], when="x")
