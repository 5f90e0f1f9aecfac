"""Two ends of a tunnel and Eve in memory, on a virtual clock, over a network with faults."""

import heapq
from itertools import count
from math import inf
from random import Random

from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.planning.options import Options
from edtc_net.tunnel.core.end import End
from edtc_net.tunnel.core.plan import tunnel_plan
from edtc_net.wire.keys import Key, Seal
from edtc_proxy.eve.tunnel.eve import eve_for
from edtc_proxy.scripts.loading import load_attack

KEY = Key(b"a key for the tests alone")


class Tunnel:
    """Frames keep their order, as on TCP. Each of the two hops takes `hop` seconds."""

    def __init__(self, attack="none", keyed=False, hop=0.01, lose=0, copy=0, **options):
        options = Options(**options)
        self.plan, self.random = tunnel_plan(options), Random(options.seed)
        self.eve = eve_for(self.plan.padded, load_attack(attack), options)
        self.ends = {role: End(self.plan, role, options) for role in ROLES}
        self.alice, self.bob = self.ends.values()
        self.unwritten = {role: bytearray() for role in ROLES}
        self.written = {role: bytearray() for role in ROLES}
        self.read = {role: bytearray() for role in ROLES}
        self.closing, self.paused = set(), set()
        self.on_read = lambda role, data: None
        self.is_lost = lambda to: self.random.random() < lose
        self.now, self.frames = 0.0, 0
        self._hop, self._copy = hop, copy
        self._events, self._order, self._link = [], count(), 0
        self._is_up = False
        for role, end in self.ends.items():
            if keyed:
                end.use_key(Seal(KEY, role, bytes(16), bytes(16)))
        self._connect()

    def after(self, seconds, action, *arguments):
        heapq.heappush(self._events, (self.now + seconds, next(self._order), action, arguments))

    def write(self, role, data):
        self.unwritten[role] += data
        self.written[role] += data

    def close(self, role):
        self.closing.add(role)

    def reset(self, seconds=0.1):
        """Whatever is on the wire is lost, and Alice resumes."""
        if self._is_up:
            self._link, self._is_up = self._link + 1, False
            self.after(seconds, self._connect)

    def _connect(self):
        self._is_up = True
        for end in self.ends.values():
            end.turns.connected(self.now)

    def _at_eve(self, link, sender, payload):
        for to, each in self.eve.relay(sender, payload) if link == self._link else ():
            # A copy of a forgery would be one more forgery, which Eve has not paid for.
            is_copied = each is payload and self.random.random() < self._copy
            for _ in range(0 if self.is_lost(to) else 1 + is_copied):
                self.after(self._hop, self._arrive, link, to, each)

    def _arrive(self, link, to, payload):
        if link == self._link:
            self.ends[to].receive(payload, self.now)

    def _serve_applications(self):
        for role, end in self.ends.items():
            if (data := bytes(end.incoming.buffer)) and role not in self.paused:
                end.incoming.take(len(data))
                self.read[role] += data
                self.on_read(role, data)
            if data := self.unwritten[role][: end.outgoing.room]:
                end.write(bytes(data))
                del self.unwritten[role][: len(data)]
            end.prepare()
            if role in self.closing and not (self.unwritten[role] or end.outgoing.has_ended):
                end.outgoing.end()

    def run(self, until=lambda: False, seconds=inf, frames=20_000):
        """True if it ended by `until`, or by the close of the link."""
        end_at, frames = self.now + seconds, self.frames + frames
        while self.frames < frames:
            self._serve_applications()
            if until() or self.alice.closes_link or self.bob.closes_link:
                return True
            due, role = min((end.due() if self._is_up else inf, r) for r, end in self.ends.items())
            next_event = self._events[0][0] if self._events else inf
            if min(due, next_event) >= end_at:
                self.now = end_at
                return False
            self.now = max(self.now, min(due, next_event))
            if due < next_event:
                self.frames += 1
                self.after(
                    self._hop, self._at_eve, self._link, role, self.ends[role].speak(self.now)
                )
            else:
                *_, action, arguments = heapq.heappop(self._events)
                action(*arguments)
        return False

    def is_truthful(self):
        """Whether each end has released a beginning of what the other was given, and no more."""
        for role, end in self.ends.items():
            got, sent = self.read[role] + end.incoming.buffer, self.written[PARTNER[role]]
            ends_truly = got == sent and PARTNER[role] in self.closing
            if not sent.startswith(got) or (end.incoming.has_ended and not ends_truly):
                return False
        return True

    def is_complete(self):
        return self.is_truthful() and all(end.incoming.has_ended for end in self.ends.values())
