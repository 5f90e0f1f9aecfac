"""The same place for Eve with no Alice and no Bob: she relays the application's own bytes."""

import secrets
from collections.abc import Sequence
from itertools import count
from time import perf_counter

import trio

from edtc_net.base.errors import EdtcError
from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.net.link import reset_on_close
from edtc_net.net.sockets import PatientListener, connect
from edtc_net.wire.framing import Broken
from edtc_proxy.eve.eve import Eve
from edtc_proxy.eve.tunnel.bare import BareEve
from edtc_proxy.runs.faults import LinkFaults
from edtc_proxy.runs.tunnel.judge import Connection, JudgedTunnel

_READ_BYTES = 64 * 1024
_BREAKS = (Broken, trio.BrokenResourceError, trio.ClosedResourceError)


class BareTunnel(JudgedTunnel):
    async def serve(self, listeners: Sequence[trio.SocketListener]) -> int:
        faults, numbers, options = LinkFaults(), count(1), self.options

        async def admit(client: trio.SocketStream) -> None:
            reset_on_close(client.socket)
            if len(self.connections) < (1 if options.once else options.max_connections):
                await self._carry(client, next(numbers), faults)
                if options.once:
                    serving.cancel()

        with trio.CancelScope() as serving:
            guarded = [PatientListener(faults.guarding(each)) for each in listeners]
            await trio.serve_listeners(admit, list(guarded))
        return self._status

    async def _carry(self, client: trio.SocketStream, number: int, faults: LinkFaults) -> None:
        connection, started = self._connection(secrets.token_hex(4)), perf_counter()
        ending = "stopped"
        try:
            eve = BareEve(self.scenario.plan.padded, self.scenario.attack, self.options, number)
            eve.has_link = True
            self._watch_eve(connection, eve)
            ending = await self._relay(client, connection, eve, faults)
        except EdtcError as error:
            ending, connection.eves_error = "reset", error
        finally:
            connection.ending = ending
            if connection.eve:
                connection.eves_result = connection.eve.result(perf_counter() - started)
            self._judge(connection)

    async def _relay(
        self, client: trio.SocketStream, connection: Connection, eve: Eve, faults: LinkFaults
    ) -> str:
        """How it ended. Any other ending than `closed` resets both applications."""
        assert self.options.forward
        try:
            with trio.fail_after(self.options.connect_timeout):
                service = await connect(self.options.forward)
        except (OSError, trio.TooSlowError):
            return "refused"
        sockets = {"alice": client, "bob": service}
        turns = {role: trio.Lock() for role in ROLES}  # a spoof writes where the other pump does

        async def pump(sender: str) -> None:
            while data := await sockets[sender].receive_some(_READ_BYTES):
                connection.streams[sender].add(bytes(data))
                await trio.sleep(self.options.pace)
                deliveries = eve.relay(sender, bytes(data))
                if eve.link_fault:
                    await faults.play(eve)
                for to, payload in deliveries:
                    async with turns[to]:
                        connection.streams[PARTNER[to]].check(payload)
                        await sockets[to].send_all(payload)
            connection.ending = "closing" if sender == "alice" else connection.ending
            async with turns[PARTNER[sender]]:
                connection.streams[sender].check_end(has_truly_ended=True)
                await sockets[PARTNER[sender]].send_eof()

        async def guarded(sender: str) -> None:
            try:
                await pump(sender)
            except (*_BREAKS, EdtcError) as error:
                if not isinstance(error, _BREAKS) and isinstance(error, EdtcError):
                    connection.eves_error = error
                nursery.cancel_scope.cancel()

        with service.socket:
            async with trio.open_nursery() as nursery:
                for sender in ROLES:
                    nursery.start_soon(guarded, sender)
            if nursery.cancel_scope.cancel_called:
                return "reset"
            for stream in sockets.values():
                reset_on_close(stream.socket, False)
        return "closed"
