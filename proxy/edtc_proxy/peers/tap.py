"""A relay between a user's peer and Eve. It changes nothing, and keeps what crosses."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import trio

from edtc_net.base.errors import NetworkError
from edtc_net.base.values import Address
from edtc_net.net.link import Link
from edtc_net.net.sockets import dial
from edtc_net.planning.plan import Plan
from edtc_net.wire.framing import Broken, Oversized, Truncated, frame

_SPARE_FRAMES = 100


class Crossing(NamedTuple):
    is_sent: bool
    """By the peer. Otherwise it was given to the peer."""
    payload: bytes
    time: float


@dataclass
class Call:
    """One connection."""

    hellos: dict[bool, bytes] = field(default_factory=dict)  # by `is_sent`
    symbols: list[Crossing] = field(default_factory=list)
    ended_by: Literal["peer", "eve"] | None = None  # who first closed or reset it
    is_over: bool = False


class Tap:
    def __init__(self, role: str, plan: Plan, on_hello: Callable[[Call], None]) -> None:
        """`on_hello` is called before each of the peer's hellos is passed on, and may raise."""
        self.calls: list[Call] = []
        self.sent = self.bytes_sent = 0
        self.moved_at = trio.current_time()
        self.owes_since: float | None = self.moved_at if role == "alice" else None
        """When it became the peer's turn to dial, to answer or to close."""
        self._role = role
        self._plan = plan
        self._on_hello = on_hello

    @property
    def is_connected(self) -> bool:
        return any(not call.is_over for call in self.calls)

    async def relay(self, onward: Address, stream: trio.SocketStream) -> None:
        """For each connection that Alice's side makes."""
        is_alice = self._role == "alice"
        async with Link(stream, self._plan.frame_limit, "it") as caller:
            try:
                called = await dial(onward)
            except Broken:
                await caller.reset()
                return
            called.limit, called.partner = caller.limit, "it"
            peer, eve = (caller, called) if is_alice else (called, caller)
            self.calls.append(call := Call())
            async with called, trio.open_nursery() as nursery:
                nursery.start_soon(self._pump, call, True, peer, eve)
                nursery.start_soon(self._pump, call, False, eve, peer)
            call.is_over, self.moved_at = True, trio.current_time()
            # Alice must now dial again or exit. Bob may have to wait for her.
            self.owes_since = (self.owes_since or self.moved_at) if is_alice else None

    async def _pump(self, call: Call, is_sent: bool, link: Link, onward: Link) -> None:
        try:
            while (payload := await link.receive()) is not None:
                self._note(call, Crossing(is_sent, payload, trio.current_time()))
                with suppress(Broken):  # that link's reader reports it, after its last frame
                    await onward.send(payload)
                await trio.lowlevel.checkpoint()
        except Broken as error:
            if is_sent and isinstance(error, Oversized):
                raise NetworkError(f"broke the framing: {error}") from None
            call.ended_by = call.ended_by or ("peer" if is_sent else "eve")
            if isinstance(error, Truncated):
                with suppress(Broken):
                    await onward.send_in_turn(error.fragment)
            await onward.reset()
            await link.reset()
            return
        call.ended_by = call.ended_by or ("peer" if is_sent else "eve")
        if not is_sent:
            self.owes_since = self.owes_since or trio.current_time()
        with suppress(Broken):
            await onward.send_in_turn(None)

    def _note(self, call: Call, crossing: Crossing) -> None:
        is_sent, payload, self.moved_at = crossing
        if is_sent not in call.hellos:
            call.hellos[is_sent] = payload
            if is_sent:
                self._on_hello(call)
            if len(call.hellos) < 2 and self._role == "alice":
                self.owes_since = None if not self.calls[1:] else self.owes_since
                return  # so an Alice who dials for ever still runs out of time
        else:
            call.symbols.append(crossing)
            self.sent += is_sent
            self.bytes_sent += is_sent * len(frame(payload))
            if self.sent > self._plan.rounds + _SPARE_FRAMES:
                raise NetworkError(f"went on sending long after round {self._plan.rounds:,}")
        self.owes_since = None if is_sent else self.owes_since or self.moved_at
