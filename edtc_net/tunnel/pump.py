"""One connection of a tunnel: an End between its link and its application."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import cache
from math import inf

import trio

from edtc_net.base.errors import EdtcError, ungrouped
from edtc_net.net.link import Link
from edtc_net.net.watchdog import idle_limit
from edtc_net.planning.options import Options
from edtc_net.tunnel.application import Application
from edtc_net.tunnel.core.end import End
from edtc_net.tunnel.core.heartbeat import on_the_beat
from edtc_net.tunnel.core.plan import FLOW_BYTES
from edtc_net.tunnel.core.streams import Mark
from edtc_net.wire.framing import HEADER_BYTES, Broken
from edtc_net.wire.timer import NOW

_GOODBYE_SECONDS = 1  # for an end to say that it is stopped, or to answer a close
_DRAIN_SECONDS = 5  # a failed connection is reset once its application takes nothing for this long
_LONGEST_STOP = 60  # and a stopped one after this long in all
_SHARED_WRITE_BYTES = 16 * 1024
_DRAIN_LOOK_SECONDS = 0.01
_LOOK_SECONDS = 5  # between looks at an application that is neither read nor written

Condition = Callable[[], object]


@cache
def _keep_freed_memory() -> None:
    """glibc keeps twice the largest block that was ever freed, and gives the rest back.

    With only segments to go by, it would do so in every round, and then fault the pages in again.
    """
    bytes(FLOW_BYTES)


class Pump:
    def __init__(self, end: End, options: Options) -> None:
        _keep_freed_memory()
        self.end = end
        self.bytes_sent = 0
        self.destroyed = 0
        """Bytes that the application's socket had taken, and that its reset threw away."""
        self.cut: EdtcError | None = None
        """Why the link was lost while the end still needed it."""
        self.refusal: EdtcError | None = None
        self._options = options
        self._waiting: dict[trio.Event, Condition] = {}
        self._link_scope = trio.CancelScope(shield=True)
        self._writing = trio.CancelScope(shield=True)
        self._has_link = self._is_listening = self._is_reading = self._is_writing = True

    def _changed(self) -> None:
        for event, condition in self._waiting.items():
            if condition():
                event.set()

    async def _until(self, condition: Condition) -> None:
        while not condition():
            self._waiting[event := trio.Event()] = condition
            try:
                await event.wait()
            finally:
                del self._waiting[event]

    @property
    def _has_failed(self) -> bool:
        return self.end.is_aborted or self.cut is not None

    async def run(
        self,
        carry: Callable[[], Awaitable[None]],
        application: Application | Callable[[], Awaitable[Application]],
    ) -> None:
        """`carry` calls `converse` on each link in turn. Bob's application is yet to be dialled."""

        @trio.lowlevel.enable_ki_protection  # so that Ctrl-C leaves the link to say goodbye
        async def link_side() -> None:
            with self._link_scope:
                try:
                    await carry()
                except EdtcError as error:
                    self.cut = None if self.end.is_settled else error
            self._has_link = False
            self._changed()

        async with trio.open_nursery() as nursery:
            nursery.start_soon(link_side)
            try:
                if isinstance(application, Application):
                    await self._serve(application)
                elif dialled := await self._dial(application):
                    await self._serve(dialled)
                await self._until(lambda: not self._has_link)
            except BaseException:
                self._stop()
                raise

    def _stop(self) -> None:
        """Say so, or the far application would wait for as long as a resumption may take."""
        if not self.end.is_settled:
            self.end.abort(Mark.STOPPED)
            self._changed()
        scope = self._link_scope
        scope.deadline = min(scope.deadline, trio.current_time() + _GOODBYE_SECONDS)

    async def converse(self, link: Link) -> None:
        """Play over one link. Broken means that the connection could be resumed."""
        end = self.end
        try:
            await self._exchange(link)
        except Broken:
            if end.closes_link or end.is_partner_leaving:
                return await link.reset()
            raise
        # Only Alice knows when neither end needs the link, so only her close is believed.
        is_over = end.is_settled if end.role == "bob" else end.closes_link or end.dead_end
        if not (is_over or end.is_partner_leaving):
            raise Broken(f"{link.partner} closed the link before the connection had ended")
        return await link.close()

    async def _exchange(self, link: Link) -> None:
        """Until one end closes the link, and the other has had a moment to do the same."""
        end = self.end
        link.expect_symbols(end.plan, self._options)
        end.connected(trio.current_time())
        self._is_listening = True

        def wind_up() -> None:
            scope = nursery.cancel_scope
            scope.deadline = min(scope.deadline, trio.current_time() + _GOODBYE_SECONDS)

        @trio.lowlevel.enable_ki_protection
        async def speak() -> None:
            await self._speak(link)
            if self._is_listening:  # to close on unread bytes would send a reset
                wind_up()
                await link.send_in_turn(None)

        with ungrouped(), idle_limit(self._options.idle_timeout, link.partner) as heard:
            link.on_progress = heard
            # Reading has its own task: two ends that only wrote could block each other.
            async with trio.open_nursery() as nursery:
                nursery.start_soon(speak)
                while payloads := await link.receive_several():
                    heard()
                    now = trio.current_time()
                    for payload in payloads:
                        end.receive(payload, now)
                    self._changed()
                self._is_listening = False
                self._changed()
                wind_up()

    async def _speak(self, link: Link) -> None:
        end = self.end

        def is_over() -> bool:
            return end.closes_link or not self._is_listening

        def is_due() -> bool:
            """Moving the alarm costs less than waking to set another."""
            if (due := end.due()) == NOW or is_over():
                return True
            if due < alarm.deadline:
                alarm.deadline = due
            return False

        while not is_over():
            due, now = end.due(), trio.current_time()
            if due > now:
                with trio.move_on_at(due) as alarm:
                    await self._until(is_due)
            elif not (due > NOW and link.is_in_transit() and end.postpone(now)):
                payloads = self._due_frames(now)
                self._changed()
                await link.send_several(payloads)
                end.prepare()

    def _due_frames(self, now: float) -> list[bytes]:
        """Small frames share a write."""
        payloads = [self.end.speak(now)]
        size = HEADER_BYTES + len(payloads[0])
        while size < _SHARED_WRITE_BYTES and self.end.due() == NOW:
            payloads.append(self.end.speak(now))
            size += HEADER_BYTES + len(payloads[-1])
        self.bytes_sent += size
        return payloads

    async def _dial(self, dial: Callable[[], Awaitable[Application]]) -> Application | None:
        """Only once Alice's opening is certain."""
        await self._until(lambda: self.end.incoming.is_open or self._has_failed)
        try:
            return await dial() if self.end.incoming.is_open else None
        except EdtcError as error:
            self.refusal = error
            self.end.abort(Mark.REFUSED)
            self._changed()
            return None

    async def _serve(self, application: Application) -> None:
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._read, application)
                nursery.start_soon(self._write, application)
                try:
                    await self._attend(application)
                except trio.Cancelled:
                    self._stop()
                    with trio.move_on_after(_LONGEST_STOP, shield=True):
                        await self._drain(application)
                    raise
                finally:
                    self._writing.cancel()
                    nursery.cancel_scope.cancel()
        finally:
            self._close(application)

    def _is_finished_with(self, application: Application) -> bool:
        return self.end.outgoing.has_ended and not (self._is_writing or application.fault)

    def _close(self, application: Application) -> None:
        if not (cleanly := self._is_finished_with(application)):
            self.destroyed = min(application.undelivered(), self.end.incoming.taken)
            if self.cut is None:
                self.end.abort(Mark.STOPPED)  # unless another abort has given the reason
        application.close(cleanly)

    async def _attend(self, application: Application) -> None:
        """Returns when the application's socket can be closed, in one way or the other."""
        end = self.end

        def is_done() -> bool:
            # With both ends of stream in hand it needs no link, and only has bytes to write out.
            is_whole = end.outgoing.has_ended and end.incoming.has_ended
            has_ended = not self._is_writing if is_whole else self._has_failed
            return has_ended or application.fault is not None

        while not (application.has_failed() or is_done()):
            with trio.move_on_at(on_the_beat(trio.current_time(), _LOOK_SECONDS) + _LOOK_SECONDS):
                await self._until(is_done)
        if application.fault:
            with trio.move_on_after(application.seconds_for_last_words):
                await self._until(lambda: not self._is_reading or self._has_failed)
            end.abort(Mark.RESET)
            self._changed()
        else:
            await self._drain(application)

    async def _drain(self, application: Application) -> None:
        """What was released before a failure is true, and a reset would destroy it."""
        least = inf
        with trio.CancelScope() as scope:
            while not (self._is_finished_with(application) or application.fault):
                incoming = self.end.incoming
                left = len(incoming.buffer) + application.undelivered()
                if not (left or (incoming.has_ended and self._is_writing)):
                    return
                if left < least:
                    least, scope.deadline = left, trio.current_time() + _DRAIN_SECONDS
                await trio.sleep(_DRAIN_LOOK_SECONDS)

    async def _read(self, application: Application) -> None:
        outgoing = self.end.outgoing
        try:
            while data := await application.receive(outgoing.room):
                if self._has_failed:
                    return
                self.end.write(data)
                self.end.prepare()
                self._changed()
                await self._until(lambda: outgoing.room)
            if not self._has_failed:
                outgoing.end()
        except OSError:
            pass  # the application keeps it as its fault
        finally:
            self._is_reading = False
            self._changed()

    async def _write(self, application: Application) -> None:
        """It is shielded, so that a stop does not keep released bytes from the application."""
        incoming = self.end.incoming
        with self._writing:
            with suppress(OSError):  # as above
                while True:
                    await self._until(lambda: incoming.buffer or incoming.has_ended)
                    if not incoming.buffer:
                        break
                    incoming.take(await application.send_some(incoming.buffer))
                    self._changed()
                application.send_eof()
            self._is_writing = False
            self._changed()
