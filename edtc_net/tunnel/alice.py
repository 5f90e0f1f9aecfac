"""Alice's end of a tunnel: a run to Bob for each client."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import trio

from edtc_net.base.errors import EdtcError, InternalError, OutputError, first_cause, unforeseen
from edtc_net.net.dialer import Dialer
from edtc_net.net.link import Link, reset_on_close
from edtc_net.net.monitor import Watch, protection_text
from edtc_net.net.sockets import Dial, PatientListener, caller_of
from edtc_net.planning.options import Options
from edtc_net.tunnel.agreement import check_tunnel
from edtc_net.tunnel.application import Application, SocketApplication
from edtc_net.tunnel.core.choice import end_for
from edtc_net.tunnel.core.plan import TunnelPlan
from edtc_net.tunnel.core.streams import Mark
from edtc_net.tunnel.pump import Pump
from edtc_net.tunnel.result import TunnelReporter, counts_of, new_monitor, result_of
from edtc_net.wire.hello import Hello
from edtc_net.wire.keys import Key

log = logging.getLogger("edtc")


class TunnelDialer(Dialer):
    pump: Pump

    def __init__(self, plan: TunnelPlan, options: Options, key: Key | None) -> None:
        super().__init__(options, key)
        self.log_fields = {"run": self.name}
        self._plan = plan

    def begin(self) -> Pump:
        """After the first hellos, which decide the kind of end."""
        self.pump = Pump(end_for(self._plan, self.session, self.options), self.options)
        return self.pump

    @property
    def round(self) -> int:
        return self.pump.end.rounds

    def offer(self) -> dict[str, Any]:
        return self._plan.parameters()

    def agree(self, answer: Hello) -> None:
        check_tunnel(self._plan, "alice", answer)

    async def converse(self, link: Link) -> None:
        self.pump.end.greeted(self.round_trip)
        await self.pump.converse(link)


class AliceTunnel:
    def __init__(
        self,
        plan: TunnelPlan,
        options: Options,
        key: Key | None,
        dial: Dial,
        reporter: TunnelReporter,
    ) -> None:
        self.options = options
        self.monitor = new_monitor()
        self._plan = plan
        self._key = key
        self._dial = dial
        self._reporter = reporter
        self._clients = 0
        self._serving = trio.CancelScope()
        self._status = 0

    async def carry(self, application: Application, client: str = "stdin") -> int:
        """One connection, with its report. The result is its exit status."""
        dialer = TunnelDialer(self._plan, self.options, self._key)
        peer = str(self.options.connect)
        watch = Watch(dialer.name, peer, lambda: counts_of(dialer.pump, dialer.resumes))
        try:
            link = await dialer.start(self._dial, peer)
        except BaseException as error:
            application.close(cleanly=False)
            with self._reporting(dialer, watch, None) as pump:
                if not isinstance(error, EdtcError):
                    pump.end.abort(Mark.STOPPED)
                    raise
                pump.cut = error
        else:
            opening = f"to {peer} for {client}, {protection_text(dialer.session)}"
            with self._reporting(dialer, watch, opening) as pump:
                await pump.run(partial(dialer.carry, link, self._dial), application)
        return result_of(pump, dialer.name, dialer.resumes).exit_status

    @contextmanager
    def _reporting(self, dialer: TunnelDialer, watch: Watch, opening: str | None) -> Iterator[Pump]:
        end = (pump := dialer.begin()).end
        with self.monitor.watching(end, watch, opening), self._reporter(dialer.name, end) as report:
            try:
                yield pump
            finally:
                result = result_of(pump, dialer.name, dialer.resumes)
                watch.ending = result.ending
                report(result)

    async def serve(self, listeners: Sequence[trio.SocketListener]) -> int:
        """Forever, or with --once until a connection ends: then the result is its exit status."""
        for listener in listeners:
            reset_on_close(listener.socket)  # each client's socket inherits it
        with self._serving:
            await trio.serve_listeners(self._client, list(map(PatientListener, listeners)))
        return self._status

    async def _client(self, stream: trio.SocketStream) -> None:
        application, options = SocketApplication(stream), self.options
        if self._clients >= (1 if options.once else options.max_connections):
            limit = "--once" if options.once else "--max-connections"
            log.warning("reset %s: %d are connected (%s)", caller_of(stream), self._clients, limit)
            self.monitor.refusals += 1
            application.close(cleanly=False)
            return
        self._clients += 1
        try:
            self._status = await self.carry(application, caller_of(stream))
        except OutputError:
            raise
        except Exception as error:  # a fault in one connection must not end the others
            cause = first_cause(error)
            log.error("a connection failed: %s", unforeseen(cause), exc_info=cause)
            self._status = InternalError.exit_status
        finally:
            self._clients -= 1
        if options.once:
            self._serving.cancel()
