"""What vectors/encryption.json holds, as edtc makes it."""

from keyed import KEY, KEY_TEXT

from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.planning.options import Options
from edtc_net.tunnel.core.encrypted.end import EncryptedEnd
from edtc_net.tunnel.core.plan import tunnel_plan
from edtc_net.wire.hello import write_hello
from edtc_net.wire.keys import Share
from edtc_net.wire.session import Session

RUN, NONCE = bytes(range(16)), bytes(range(16, 32))
PRIVATE = {"alice": bytes(range(32, 64)), "bob": bytes(range(64, 96))}
PLAN = tunnel_plan(Options())


class Watched(Session):
    def seal(self, symbol):
        self.plain = symbol
        return super().seal(symbol)


def sessions():
    both = {role: Watched(role, KEY, "auto", {16: NONCE, 32: PRIVATE[role]}.get) for role in ROLES}
    for role in ROLES:
        both[role].settle(RUN, both[PARTNER[role]].fields)
    return both


def handshake():
    both, hellos, asked = sessions(), {}, b""
    for role in ROLES:
        ids = {"role": role, "run": RUN, "attempt": 0, "resume": False}
        asked = hellos[role] = write_hello(ids | PLAN.parameters() | both[role].fields, KEY, asked)
    alice, bob = (Share(PRIVATE[role]) for role in ROLES)
    shared, context = alice.shared_with(bob.public), RUN + NONCE + alice.public + bob.public
    derived = {role: KEY.mixed_with(shared, f"frames/{role}", context) for role in ROLES}
    given = {"key": KEY_TEXT, "private": PRIVATE}
    return given | {"hellos": hellos, "shared": shared, "derived_keys": derived}


def connection():
    """A request and its reply. The request's first frame is lost."""
    ends = {role: EncryptedEnd(PLAN, each, Options()) for role, each in sessions().items()}
    frames = []
    for role, said in zip(ROLES * 3, (b"ping", b"pong", *[None] * 4), strict=True):
        end = ends[role]
        if said:
            end.write(said)
            end.outgoing.end()
        while end.due() < 0:
            payload, is_lost = end.speak(0), (role, end.rounds) == ("alice", 2)
            frame = {"sender": role, "counter": end.rounds, "plain": end.session.plain}
            frames.append(frame | {"payload": payload, "lost": is_lost})
            if not is_lost:
                ends[PARTNER[role]].receive(payload, 0)
    assert ends["alice"].closes_link and ends["bob"].incoming.buffer == b"ping"
    return frames


def encryption():
    return {"connections": [handshake() | {"frames": connection()}]}
