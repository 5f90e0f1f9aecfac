"""A whole run over real TCP inside this process, so that tasks and strategies may be objects."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial

from edtc_net.base.errors import EdtcError
from edtc_net.base.values import Address
from edtc_net.net.server import Server
from edtc_net.net.sockets import address_of, dial, listen
from edtc_net.party.events import Observer
from edtc_net.party.party import Party
from edtc_net.party.result import PartyResult
from edtc_net.peer.answerer import BobServer
from edtc_net.peer.caller import calling
from edtc_proxy.eve.eve import Eve, EveResult
from edtc_proxy.runs.endings import Ending
from edtc_proxy.runs.outcome import RunResult
from edtc_proxy.runs.participants import LOOPBACK, Listening, judged_run
from edtc_proxy.runs.relay import EveServer
from edtc_proxy.runs.scenario import Scenario, throwaway_key

_Keep = Callable[[PartyResult | EveResult, EdtcError | None], int]


async def run_over_tcp(scenario: Scenario, observer: Observer | None = None) -> RunResult:
    scenario.rehearse()
    options = replace(scenario.options, silence=scenario.silence, **scenario.timeouts)
    setup, key = replace(scenario.setup, options=options), throwaway_key(options)
    assignments, endings = scenario.assignments, dict[str, Ending]()

    @contextmanager
    def watching(role: str, actor: Party | Eve) -> Iterator[_Keep]:
        def keep(result: PartyResult | EveResult, error: EdtcError | None) -> int:
            endings[role] = Ending(role, error.exit_status if error else 0, vars(result), error)
            return 0

        actor.observer = observer
        yield keep

    async def serve(role: str, server: Server, listening: Listening) -> Ending:
        listeners = await listen(LOOPBACK)
        listening(address_of(listeners[0]))
        status = await server.serve(listeners)
        return endings.get(role) or Ending(role, status, None)

    async def bob(_: Address | None, listening: Listening) -> Ending:
        server = BobServer(setup, assignments[1], key, lambda own: watching("bob", own.party))
        return await serve("bob", server, listening)

    async def eve(target: Address | None, listening: Listening) -> Ending:
        assert target
        to_bob = partial(dial, target)
        server = EveServer(options, scenario.attack, to_bob, lambda _, own: watching("eve", own))
        return await serve("eve", server, listening)

    async def alice(target: Address | None, _: Listening) -> Ending:
        assert target
        to_eve = partial(dial, target)
        unskewed = replace(setup, options=replace(options, skew=Fraction(0)))
        async with calling(unskewed, assignments[0], key) as caller:
            link = await caller.start(to_eve, "eve")
            with watching("alice", caller.player.party) as keep:
                keep(*await caller.play(link, to_eve))
        return endings["alice"]

    return await judged_run(scenario, {"alice": alice, "bob": bob, "eve": eve})
