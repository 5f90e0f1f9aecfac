"""The in-memory channel: the same parties and the same Eve as over TCP, with no sockets."""

from fractions import Fraction

from edtc_net.party.party import Party
from edtc_proxy.eve.eve import Eve


def _step(party: Party, payload: bytes | None) -> bytes:
    if (session := party.session) is None:
        return party.step(payload)
    symbol = party.step(payload and session.open(payload))
    party.bytes_sent += len(sealed := session.seal(symbol)) - len(symbol)
    return sealed


def converse(alice: Party, bob: Party, eve: Eve) -> None:
    """Message-driven: each delivery wakes its receiver, and silence wakes Alice."""
    parties = {"alice": alice, "bob": bob}
    party, symbol, closed = alice, None, False
    while not party.finished:
        deliveries = eve.relay(party.role, _step(party, symbol))
        if closed:
            return  # the reply to the other's last symbol
        closed = party.finished
        if deliveries:
            to, symbol = deliveries[0]
            party = parties[to]
        elif closed:
            return
        else:
            party, symbol = alice, None


def tick(alice: Party, bob: Party, eve: Eve, skew: Fraction) -> None:
    """Clock-driven, with no latency. Bob's first tick comes half a period after Alice's."""
    periods = {alice: Fraction(1), bob: 1 + skew}
    due = {alice: Fraction(0), bob: periods[bob] / 2}
    newest: dict[str, bytes] = {}
    while not (alice.finished or bob.finished):
        party = min(due, key=due.__getitem__)
        due[party] += periods[party]
        newest.update(eve.relay(party.role, _step(party, newest.pop(party.role, None))))
    # The close wakes the other party, which reads what came before it.
    for party in (alice, bob):
        if not party.finished and party.role in newest:
            eve.relay(party.role, _step(party, newest[party.role]))
