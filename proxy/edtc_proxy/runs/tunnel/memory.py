"""A tunnel's two ends and Eve in memory, on a virtual clock. It needs no socket and never waits."""

import heapq
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import count
from math import inf
from random import Random
from typing import Any

from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.planning.options import Options
from edtc_net.tunnel.core.choice import end_for
from edtc_net.tunnel.core.plan import TunnelPlan
from edtc_net.wire.framing import HEADER_BYTES, Broken
from edtc_net.wire.session import Session
from edtc_proxy.eve.tunnel.eve import TunnelEve


@dataclass
class Hop:
    """One direction between an end and Eve. Frames keep their order, as on TCP."""

    delay: float
    rate: float = inf  # bytes a second
    free_at: float = 0.0

    def arrival(self, now: float, size: int) -> float:
        self.free_at = max(self.free_at, now) + size / self.rate
        return self.free_at + self.delay


class MemoryTunnel:
    def __init__(
        self, eve: TunnelEve, sessions: Mapping[str, Session], options: Options, hop: Hop
    ) -> None:
        self.plan, self.eve = TunnelPlan(eve.plan.budget, eve.plan.window), eve
        self.ends = {role: end_for(self.plan, sessions[role], options) for role in ROLES}
        self.alice, self.bob = self.ends.values()
        self.to_eve = {role: Hop(hop.delay, hop.rate) for role in ROLES}
        self.from_eve = {role: Hop(hop.delay, hop.rate) for role in ROLES}
        self.written = {role: bytearray() for role in ROLES}
        self.read = {role: bytearray() for role in ROLES}
        self.closing: set[str] = set()
        self.paused: set[str] = set()  # whose application reads nothing
        self.on_read: Callable[[str, bytes], object] = lambda role, data: None
        self.damage: Callable[[str, bytes], Iterable[bytes]] = lambda to, payload: [payload]
        """What arrives for each frame that Eve sends on."""
        self.now, self.frames, self.wire_bytes = 0.0, 0, 0
        self._given = dict.fromkeys(ROLES, 0)
        self._events: list[tuple[float, int, Callable[..., object], tuple[Any, ...]]] = []
        self._order, self._link, self._is_up = count(), 0, False
        self._connect()

    def after(self, seconds: float, action: Callable[..., object], *arguments: Any) -> None:
        heapq.heappush(self._events, (self.now + seconds, next(self._order), action, arguments))

    def write(self, role: str, data: bytes) -> None:
        self.written[role] += data

    def close(self, role: str) -> None:
        self.closing.add(role)

    def stall(self, hop: Hop, seconds: float) -> None:
        hop.free_at = max(hop.free_at, self.now + seconds)

    def flip_bits(self, every: int, random: Random) -> None:
        """One in every so many bytes of each direction."""
        left = dict.fromkeys(ROLES, every)

        def damage(to: str, payload: bytes) -> list[bytes]:
            damaged = bytearray(payload)
            while left[to] < len(damaged):
                damaged[left[to]] ^= 1 << random.randrange(8)
                left[to] += every
            left[to] -= len(damaged)
            return [bytes(damaged)]

        self.damage = damage

    def reset(self, seconds: float = 0.1) -> None:
        """Whatever is on the wire is lost, and Alice resumes."""
        if self._is_up:
            self._link, self._is_up = self._link + 1, False
            self.after(seconds, self._connect)

    def _connect(self) -> None:
        self._is_up = True
        for hop in (*self.to_eve.values(), *self.from_eve.values()):
            hop.free_at = 0
        for end in self.ends.values():
            end.connected(self.now)
        self.eve.connected()

    def _send(self, hop: Hop, then: Callable[[str, bytes], None], role: str, frame: bytes) -> None:
        def arrive(link: int) -> None:
            if link == self._link:
                then(role, frame)

        arrival = hop.arrival(self.now, HEADER_BYTES + len(frame))
        heapq.heappush(self._events, (arrival, next(self._order), arrive, (self._link,)))

    def _at_eve(self, sender: str, payload: bytes) -> None:
        for to, sent in self.eve.relay(sender, payload):
            for each in self.damage(to, sent):
                self._send(self.from_eve[to], self._arrive, to, each)

    def _arrive(self, to: str, payload: bytes) -> None:
        try:
            self.ends[to].receive(payload, self.now)
        except Broken:
            self.reset()

    def _serve_applications(self) -> None:
        for role, end in self.ends.items():
            if end.incoming.buffer and role not in self.paused:
                end.incoming.take(len(data := bytes(end.incoming.buffer)))
                self.read[role] += data
                self.on_read(role, data)
            written, given = self.written[role], self._given[role]
            if more := written[given : given + end.outgoing.room]:
                end.write(bytes(more))
                self._given[role] += len(more)
            end.prepare()
            is_all_given = self._given[role] == len(written)
            if role in self.closing and is_all_given and not end.outgoing.has_ended:
                end.outgoing.end()

    def run(
        self, until: Callable[[], object] = bool, seconds: float = inf, frames: int = 20_000
    ) -> bool:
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
                payload = self.ends[role].speak(self.now)
                self.frames += 1
                self.wire_bytes += HEADER_BYTES + len(payload)
                self._send(self.to_eve[role], self._at_eve, role, payload)
            else:
                *_, action, arguments = heapq.heappop(self._events)
                action(*arguments)
        return False

    def is_truthful(self) -> bool:
        """Whether each end has released a beginning of what the other was given, and no more."""
        for role, end in self.ends.items():
            got, sent = self.read[role] + end.incoming.buffer, self.written[PARTNER[role]]
            ends_truly = got == sent and PARTNER[role] in self.closing
            if not sent.startswith(got) or (end.incoming.has_ended and not ends_truly):
                return False
        return True

    def is_complete(self) -> bool:
        return self.is_truthful() and all(end.incoming.has_ended for end in self.ends.values())
