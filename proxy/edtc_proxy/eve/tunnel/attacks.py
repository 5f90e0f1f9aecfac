"""The built-in attacks as they are played against a tunnel. Each spends refunds as they come."""

from collections.abc import Callable
from dataclasses import replace
from itertools import cycle

from edtc_net.base.errors import InputError
from edtc_net.base.terms import ROLES
from edtc_proxy.eve.attacks import BUILT_IN, any_of
from edtc_proxy.eve.moves import Move
from edtc_proxy.eve.strategy import Attack, Strategy, Wire

_LIE = Move("substitute", "impersonate")

REFUSED = {
    "one-sixth": "it aims at the output round, and a tunnel has none",
    "shadow": "it aims at the count of votes in the output round, and a tunnel has none",
    "switch": "it makes a party rewind, and a tunnel never acts on a forged branch",
    "false-done": "it forges the DONE of --early, which a tunnel never says",
}


def _has_bytes(wire: Wire) -> bool:
    """Any frame may, if she cannot read it: then she attacks blind."""
    return wire.data != b""


def _scattered(wire: Wire, pick: Callable[[], Move]) -> Strategy:
    """At twice the rate that she can pay for, so that her window stays nearly full."""
    chance = wire.budget / (wire.plan.window or 1)
    return lambda wire: pick() if wire.random.random() < chance else None


def _volleys(begins: Callable[[Wire], bool], pattern: Callable[[], list[Move | None]]) -> Strategy:
    """With her whole budget in hand, she spends it all on one sender's symbols, by the pattern."""
    sender, moves, left = "", cycle(pattern()), 0

    def strategy(wire: Wire) -> Move | None:
        nonlocal sender, moves, left
        if not left and wire.remaining == wire.budget and begins(wire):
            sender, moves, left = wire.sender, cycle(pattern()), wire.budget
        move = next(moves) if left and wire.sender == sender else None
        left -= move is not None
        return move

    return strategy


def _periodic(wire: Wire) -> Strategy:
    period = max(1, 2 * (wire.plan.window or 1) // max(1, wire.budget))
    pick = any_of(wire.random, "junk")
    return lambda wire: pick() if wire.time % period == 1 % period else None


def _starve(wire: Wire) -> Strategy:
    """Each symbol let by brings a request, and she deletes every copy of its repair."""
    return _volleys(_has_bytes, lambda: [*[Move("spoof", "impersonate")] * wire.plan.wants, None])


_BEGIN: dict[str, Callable[[Wire], Strategy]] = {
    "none": BUILT_IN["none"].begin,
    "random": lambda wire: _scattered(wire, any_of(wire.random, "junk")),
    "replay": lambda wire: _scattered(wire, any_of(wire.random, "replay")),
    "drop": lambda wire: _scattered(wire, lambda: Move("drop")),
    "mixed": lambda wire: _scattered(
        wire, any_of(wire.random, "junk", "replay", "reflect", "impersonate")
    ),
    "periodic": _periodic,
    "burst": lambda wire: _volleys(_has_bytes, lambda: [Move("substitute")]),
    "desync": lambda wire: _volleys(lambda wire: wire.sender == ROLES[0], lambda: [Move("spoof")]),
    "impersonate": lambda wire: _volleys(_has_bytes, lambda: [_LIE]),
    "starve": _starve,
    # The longest wait known: each forgery also spoils the symbol after it.
    "edge": lambda wire: _volleys(_has_bytes, lambda: [Move("substitute"), None, None]),
    "flood": lambda wire: _volleys(_has_bytes, lambda: [Move("inject", "impersonate")]),
}


def fitted(attack: Attack) -> Attack:
    """The attack as it is played against a tunnel. A user's strategy stays as it is."""
    if attack.in_tunnel:
        return replace(attack, begin=attack.in_tunnel.begin, check=attack.in_tunnel.check)
    if attack.name not in BUILT_IN or attack.begin is not BUILT_IN[attack.name].begin:
        return attack
    if attack.name in REFUSED:
        raise InputError(
            f"the attack {attack.name} makes no sense against a tunnel: {REFUSED[attack.name]}"
        )
    return replace(attack, begin=_BEGIN[attack.name])
