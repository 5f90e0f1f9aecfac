"""What Bob's daemon and Eve's share: many runs at once, each safe from the others' faults."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager, suppress

import trio

from edtc_net.base.errors import EdtcError, NetworkError, OutputError, first_cause, unforeseen
from edtc_net.net.link import Link
from edtc_net.net.monitor import Monitor
from edtc_net.net.seat import Seat
from edtc_net.net.sessions import new_session
from edtc_net.net.sockets import PatientListener, caller_of
from edtc_net.planning.options import Options
from edtc_net.wire.framing import Broken, Oversized
from edtc_net.wire.hello import (
    HELLO_LIMIT,
    Busy,
    Disagreement,
    Forgotten,
    Hello,
    check_key,
    read_hello,
    write_refusal,
)
from edtc_net.wire.keys import Key

log = logging.getLogger("edtc")

_REMEMBERED_RUNS = 10_000
_SECONDS_TO_PROVE = 2  # or true callers at a full daemon would turn each other out


class Server(ABC):
    def __init__(self, options: Options, monitor: Monitor, key: Key | None = None) -> None:
        self.options = options
        self.monitor = monitor
        self.key = key
        self.past_runs: dict[bytes, None] = {}  # the latest, oldest first
        self._seats: dict[bytes, Seat] = {}
        self._waiting: dict[trio.CancelScope, None] = {}  # oldest first
        self._serving = trio.CancelScope()
        self._status = 0

    @abstractmethod
    def vet(self, hello: Hello, is_new: bool) -> None:
        """Raise an EdtcError to refuse the hello."""

    @abstractmethod
    async def run(self, seat: Seat) -> int | None:
        """One run, with its report. The exit status, or None if it proved to be no run."""

    async def serve(self, listeners: Sequence[trio.abc.Listener[trio.SocketStream]]) -> int:
        """Forever, or with --once until a run ends: then the result is its exit status."""
        with self._serving:
            await trio.serve_listeners(self._connection, list(map(PatientListener, listeners)))
        return self._status

    async def _connection(self, stream: trio.abc.Stream) -> None:
        link = Link(stream, HELLO_LIMIT, caller_of(stream))
        status = await self._serve_caller(link)
        await link.close()
        if status is not None and self.options.once and not self._has_run():
            self._status = status
            self._serving.cancel()

    async def _serve_caller(self, link: Link) -> int | None:
        """The exit status of her run, or None if she had none."""
        hello = None
        try:
            hello = await self._first_frame(link)
            return await self._admit(link, hello) if hello else None
        except OutputError:
            raise
        except EdtcError as error:
            return await self._refuse(link, hello, error)
        except Exception as error:  # a fault in one run must not end the others
            cause = first_cause(error)
            fault = cause if isinstance(cause, EdtcError) else unforeseen(cause)
            log.error("a run with %s failed: %s", link.partner, fault, exc_info=cause)
            await link.reset()
            return fault.exit_status

    async def _refuse(self, link: Link, hello: Hello | None, error: EdtcError) -> int | None:
        """Noise on the port is no run. A peer that cannot agree is a run that failed."""
        is_ours = not isinstance(error, NetworkError)
        is_a_peer = isinstance(error, Disagreement) and not isinstance(error, Forgotten)
        is_grave = is_ours or (is_a_peer and bool(hello or not self.key))
        level = logging.ERROR if is_grave else logging.WARNING
        log.log(level, "refused %s: %s", link.partner, error)
        self.monitor.refusals += 1
        with self._waiting_room(), suppress(Broken):
            await link.send(write_refusal(error, self.key, hello.payload if hello else b""))
            await link.close_gently()
        # Even a hello with the right MAC may be a recording.
        return error.exit_status if is_ours or (is_a_peer and not self.key) else None

    @contextmanager
    def _waiting_room(self) -> Iterator[None]:
        """Limits the time and the number of connections that have no run."""
        if len(self._waiting) >= self.options.max_connections:
            oldest = next(iter(self._waiting))
            del self._waiting[oldest]
            oldest.cancel()
        with trio.move_on_after(self.options.hello_timeout) as scope:
            self._waiting[scope] = None
            try:
                yield
            finally:
                self._waiting.pop(scope, None)

    async def _first_frame(self, link: Link) -> Hello | None:
        with self._waiting_room():
            try:
                payload = await link.receive()
            except Oversized as error:  # a true caller's length may have been damaged
                raise Busy(str(error)) from None
            except Broken:
                return None
            return None if payload is None else read_hello(payload, "alice", "it")
        log.warning("dropped %s: no hello in time", link.partner)
        return None

    def _has_run(self) -> bool:
        return any(seat.session.is_proven for seat in self._seats.values())

    def _check_vacancy(self) -> None:
        if self.options.once and self._has_run():
            raise NetworkError("this daemon serves one run (--once), and it has begun")

    async def _admit(self, link: Link, hello: Hello) -> int | None:
        seat = self._seats.get(hello.run)
        self.vet(hello, is_new=seat is None)
        if seat:
            await seat.offer(link, hello)
            await link.closed.wait()  # trio closes the stream when this handler returns
            return None
        self._check_vacancy()
        if len(self._seats) >= self.options.max_connections:
            self._make_room()
        session = new_session("bob", self.key, self.options)
        session.before_proof = self._check_vacancy
        seat = self._seats[hello.run] = Seat(link, hello, session)
        error = None
        try:
            return await self.run(seat)
        except BaseException as failure:
            error = failure
            raise
        finally:
            self._release(seat)
            await seat.close_after(error)

    def _make_room(self) -> None:
        """Callers who have not proved the key must not keep out one who can."""
        latest = trio.current_time() - _SECONDS_TO_PROVE
        unproven = (seat for seat in self._seats.values() if not seat.session.is_proven)
        seat = next((seat for seat in unproven if seat.taken_at <= latest), None)
        if seat is None:
            raise Busy(f"{len(self._seats)} runs are under way (--max-connections)")
        seat.evict()
        self._release(seat)

    def _release(self, seat: Seat) -> None:
        if self._seats.get(seat.hello.run) is seat:
            del self._seats[seat.hello.run]
        self.past_runs[seat.hello.run] = None
        if len(self.past_runs) > _REMEMBERED_RUNS:
            del self.past_runs[next(iter(self.past_runs))]


def vet_caller(hello: Hello, key: Key | None, is_new: bool, past_runs: Container[bytes]) -> None:
    """What every Bob asks of a hello. It comes first, so that a stranger learns no parameter."""
    check_key(hello, key)
    if is_new and hello.resume:
        raise Forgotten("bob has no such run to resume")
    if is_new and hello.run in past_runs:
        raise NetworkError("the hello is a replay")
