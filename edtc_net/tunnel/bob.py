"""Bob's end of a tunnel: a connection to his one service for each run."""

import logging

import trio

from edtc_net.base.errors import NetworkError
from edtc_net.base.values import Address
from edtc_net.net.monitor import Watch, protection_text
from edtc_net.net.seat import Seat
from edtc_net.net.server import Server, vet_caller
from edtc_net.net.sockets import connect
from edtc_net.planning.options import Options
from edtc_net.tunnel.agreement import check_tunnel
from edtc_net.tunnel.application import Application, SocketApplication
from edtc_net.tunnel.core.choice import end_for
from edtc_net.tunnel.core.plan import TunnelPlan
from edtc_net.tunnel.pump import Pump
from edtc_net.tunnel.result import TunnelReporter, counts_of, new_monitor, result_of
from edtc_net.wire.hello import Hello
from edtc_net.wire.keys import Key

log = logging.getLogger("edtc")


class BobTunnel(Server):
    def __init__(
        self,
        plan: TunnelPlan,
        options: Options,
        key: Key | None,
        service: Address,
        reporter: TunnelReporter,
    ) -> None:
        super().__init__(options, new_monitor(), key)
        self._plan = plan
        self._service = service
        self._reporter = reporter

    def vet(self, hello: Hello, is_new: bool) -> None:
        vet_caller(hello, self.key, is_new, self.past_runs)
        check_tunnel(self._plan, "bob", hello)

    async def _dial_service(self) -> Application:
        """Once only: a client of the service itself would be refused at once too."""
        cause = f"no answer in {self.options.connect_timeout:g} s (--connect-timeout)"
        with trio.move_on_after(self.options.connect_timeout):
            try:
                return SocketApplication(await connect(self._service))
            except OSError as error:
                cause = str(error.strerror).rpartition(": ")[2].lower()
        raise NetworkError(f"cannot reach the service at {self._service}: {cause}")

    async def run(self, seat: Seat) -> int | None:
        options, name = self.options, seat.hello.name
        pump = Pump(end := end_for(self._plan, seat.session, options), options)

        async def over_links() -> None:
            await seat.host(self._plan.parameters(), pump.converse, options)

        watch = Watch(name, seat.link.partner, lambda: counts_of(pump, seat.resumes))
        opening = f"by {watch.peer}, {protection_text(seat.session)}"
        with self.monitor.watching(end, watch, opening), self._reporter(name, end) as report:
            try:
                await pump.run(over_links, self._dial_service)
            finally:
                result = result_of(pump, name, seat.resumes)
                watch.ending = result.ending if seat.session.is_proven else "unproven"
                if seat.session.is_proven:
                    report(result)
        if not seat.session.is_proven:
            log.warning("not counted as a connection: %s", result.error, extra={"run": name})
            return None
        return result.exit_status
