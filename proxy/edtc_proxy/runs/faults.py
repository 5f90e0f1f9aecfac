"""Eve's actions on the link itself: a stall, a reset, and the outage that may follow one."""

from collections.abc import Callable
from math import inf

import trio

from edtc_net.net.link import reset_on_close
from edtc_net.wire.framing import Broken
from edtc_proxy.eve.eve import Eve

Listener = trio.abc.Listener[trio.SocketStream]

_LONGEST_NAP = 0.25


class LinkFaults:
    """One for each of Eve's listening ports, since an outage refuses every caller."""

    def __init__(self) -> None:
        self.down_until = -inf

    async def play(self, eve: Eve, awake: Callable[[], None] = lambda: None) -> None:
        """Do what she has just chosen. `awake` keeps her own stall from looking like idleness."""
        move = eve.link_fault
        assert move
        eve.link_fault, until = None, trio.current_time() + move.seconds
        if move.action == "reset":
            self.down_until = max(self.down_until, until)
            raise Broken("eve reset the link")
        while trio.current_time() < until:
            await trio.sleep_until(min(until, trio.current_time() + _LONGEST_NAP))
            awake()

    def guarding(self, listener: Listener) -> Listener:
        return _Guarded(listener, self)


class _Guarded(trio.abc.Listener[trio.SocketStream]):
    def __init__(self, listener: Listener, faults: LinkFaults) -> None:
        self._listener = listener
        self._faults = faults

    async def accept(self) -> trio.SocketStream:
        while True:
            stream = await self._listener.accept()
            if trio.current_time() >= self._faults.down_until:
                return stream
            if isinstance(stream, trio.SocketStream):
                reset_on_close(stream.socket)
            await trio.aclose_forcefully(stream)

    async def aclose(self) -> None:
        await self._listener.aclose()
