"""The tunnel in memory, with the options of a test."""

from random import Random

from keyed import KEY

from edtc_net.base.terms import ROLES
from edtc_net.planning.options import Options
from edtc_net.tunnel.core.plan import tunnel_plan
from edtc_net.wire.session import settled_pair
from edtc_proxy.eve.tunnel.eve import TunnelEve
from edtc_proxy.runs.tunnel.memory import Hop, MemoryTunnel
from edtc_proxy.scripts.loading import load_attack

KINDS = {
    "plain": {},
    "authenticated": {"keyed": True},
    "encrypted": {"keyed": True, "encrypt": "auto"},
}


class Tunnel(MemoryTunnel):
    """Each of the two hops takes `hop` seconds. A share of the frames may be lost, or copied."""

    def __init__(
        self, attack="none", keyed=False, hop=0.01, rate=float("inf"), lose=0, copy=0, **options
    ):
        options = Options(**{"encrypt": "never"} | options)
        self.random = Random(options.seed)
        sessions = settled_pair(KEY if keyed else None, options.encrypt, self.random.randbytes)
        eve = TunnelEve(tunnel_plan(options).padded, load_attack(attack), options)
        super().__init__(eve, sessions, options, Hop(hop, rate))
        self.is_lost = lambda to: self.random.random() < lose
        self._copy = copy
        self.damage = self._copies

    def _copies(self, to, payload):
        # A copy of a forgery would be one more forgery, which Eve has not paid for.
        is_true = any(sent and payload is sent[-1] for sent in self.eve.history.values())
        is_copied = is_true and self.random.random() < self._copy
        return [] if self.is_lost(to) else [payload] * (1 + is_copied)


def chatter(tunnel, random):
    """Writes at any time from either side, readers that pause, broken links, and half-closes."""
    for role in ROLES:
        at = 0
        for _ in range(random.randrange(8)):
            at += random.choice([0, 0.02, 0.3, 2, 25]) * random.random()
            tunnel.after(at, tunnel.write, role, random.randbytes(random.choice([1, 9, 700])))
        tunnel.after(at + random.random(), tunnel.close, role)
        tunnel.after(at := 5 * random.random(), tunnel.paused.add, role)
        tunnel.after(at + 20 * random.random(), tunnel.paused.discard, role)
    for _ in range(random.randrange(3)):
        tunnel.after(10 * random.random(), tunnel.reset, random.choice([0.1, 60]))
    return tunnel
