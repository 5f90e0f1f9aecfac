"""Dialling and listening, with the system's refusals put into one line."""

import errno
import logging
import os
import socket
from collections.abc import Awaitable, Callable
from contextlib import ExitStack
from math import inf
from typing import Any, TypeVar

import trio

from edtc_net.base.errors import NetworkError, first_cause
from edtc_net.base.values import Address
from edtc_net.net.link import Link, reset_on_close
from edtc_net.wire.framing import Broken
from edtc_net.wire.hello import HELLO_LIMIT, Busy

log = logging.getLogger("edtc")

_NEXT_ADDRESS_SECONDS = 0.25  # as RFC 8305 advises
_FIRST_PAUSE = 0.02
_LONGEST_PAUSE = 0.5
_NOT_ON_THIS_HOST = (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT, errno.EPROTONOSUPPORT)
_OUT_OF_ROOM = (errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ENOBUFS)
_ACCEPT_PAUSE = 0.1
_SECONDS_BETWEEN_WARNINGS = 600

Opened = TypeVar("Opened")
Dial = Callable[[], Awaitable[Link]]


def _reason(error: OSError) -> str:
    cause = first_cause(error.__cause__ or error)
    number = cause.errno if isinstance(cause, OSError) else None
    return os.strerror(number).lower() if number and number > 0 else str(cause)


async def _connect_to(family: int, place: Any) -> trio.SocketStream:
    with ExitStack() as on_failure:
        connection = on_failure.enter_context(trio.socket.socket(family))
        reset_on_close(connection)
        await connection.connect(place)
        on_failure.pop_all()
    return trio.SocketStream(connection)


async def connect(address: Address) -> trio.SocketStream:
    """Races the addresses as trio does, but trio would connect before `reset_on_close`."""
    found = await trio.socket.getaddrinfo(*address, type=socket.SOCK_STREAM)
    places = [(family, place) for family, *_, place in found]
    if len(places) == 1:  # a race of one would show in the rate of connections
        return await _connect_to(*places[0])
    faults: list[OSError] = []
    streams: list[trio.SocketStream] = []

    async def attempt(family: int, place: Any, failed: trio.Event) -> None:
        try:
            streams.append(await _connect_to(family, place))
            nursery.cancel_scope.cancel()
        except OSError as error:
            faults.append(error)
            failed.set()

    try:
        async with trio.open_nursery() as nursery:
            for family, place in places:
                nursery.start_soon(attempt, family, place, failed := trio.Event())
                with trio.move_on_after(_NEXT_ADDRESS_SECONDS):
                    await failed.wait()
        if not streams:
            raise faults[-1]
        return streams.pop(0)
    finally:
        for loser in streams:
            loser.socket.close()


async def dial(address: Address) -> Link:
    try:
        stream = await connect(address)
    except socket.gaierror as error:
        # A name may be new, as a container's is, so this too is worth another try.
        raise Broken(f"unknown host {address.host} ({error.strerror})") from None
    except OSError as error:
        raise Broken(_reason(error)) from None
    return Link(stream, HELLO_LIMIT, str(address))


async def persist(attempt: Callable[[], Awaitable[Opened]], seconds: float, goal: str) -> Opened:
    """Repeat `attempt` while its failure might pass, for `seconds` in all."""
    pause, problem = _FIRST_PAUSE, "no answer"
    with trio.move_on_after(seconds):
        while True:
            try:
                return await attempt()
            except (Broken, Busy) as error:
                if problem != str(error):
                    log.debug("trying for %g s to %s: %s", seconds, goal, error)
                problem = str(error)
            await trio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)
    raise NetworkError(f"cannot {goal} after {seconds:g} s: {problem}")


async def _bind_each(address: Address) -> list[trio.SocketListener]:
    """A hosts file may list ::1 where IPv6 is off, or one address twice."""
    found = await trio.socket.getaddrinfo(*address, type=socket.SOCK_STREAM)
    listeners: list[trio.SocketListener] = []
    faults: list[OSError] = []
    for place in dict.fromkeys(each[4] for each in found):
        host = f"{place[0]}%{place[3]}" if len(place) == 4 and place[3] else str(place[0])
        try:
            listeners += await trio.open_tcp_listeners(address.port, host=host)
        except OSError as error:
            if error.errno not in _NOT_ON_THIS_HOST:
                for listener in listeners:
                    await trio.aclose_forcefully(listener)
                raise
            faults.append(error)
        if listeners and address.port == 0:  # each address would get a different port
            break
    if not listeners:
        raise faults[0]
    return listeners


async def listen(address: Address) -> list[trio.SocketListener]:
    try:
        return await _bind_each(address)
    except socket.gaierror as error:
        raise NetworkError(f"cannot listen on {address}: unknown host ({error.strerror})") from None
    except OSError as error:
        raise NetworkError(f"cannot listen on {address}: {_reason(error)}") from None


class PatientListener(trio.abc.Listener[trio.SocketStream]):
    """Out of descriptors, it warns once and waits. trio logs a traceback ten times a second."""

    def __init__(self, listener: trio.abc.Listener[trio.SocketStream]) -> None:
        self._listener = listener
        self._warned_at = -inf

    async def accept(self) -> trio.SocketStream:
        while True:
            try:
                return await self._listener.accept()
            except OSError as error:
                if error.errno not in _OUT_OF_ROOM:
                    raise
                if trio.current_time() > self._warned_at + _SECONDS_BETWEEN_WARNINGS:
                    self._warned_at = trio.current_time()
                    advice = "callers must wait until a connection ends (see ulimit -n)"
                    log.warning("%s, so %s", _reason(error), advice)
            await trio.sleep(_ACCEPT_PAUSE)

    async def aclose(self) -> None:
        await self._listener.aclose()


def address_of(listener: trio.SocketListener) -> Address:
    return Address(*listener.socket.getsockname()[:2])


def caller_of(stream: trio.abc.Stream) -> str:
    try:
        if isinstance(stream, trio.SocketStream):
            return str(Address(*stream.socket.getpeername()[:2]))
    except OSError:
        pass  # it has hung up already
    return "the caller"
