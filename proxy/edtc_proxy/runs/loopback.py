"""A whole run over real TCP inside this process, so that tasks and strategies may be objects."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import trio

from edtc_net.base.errors import DeadEnd, EdtcError, NetworkError, first_cause
from edtc_net.base.values import Address
from edtc_net.net.sockets import address_of, dial, listen
from edtc_net.party.events import Observer
from edtc_net.party.result import PartyResult
from edtc_net.peer.answerer import BobServer
from edtc_net.peer.caller import calling
from edtc_net.peer.player import Player
from edtc_proxy.eve.eve import Eve, EveResult
from edtc_proxy.runs.outcome import RunResult
from edtc_proxy.runs.relay import EveServer
from edtc_proxy.runs.scenario import Scenario


async def run_over_tcp(scenario: Scenario, observer: Observer | None = None) -> RunResult:
    scenario.rehearse()
    options = replace(
        scenario.options,
        once=True,
        reconnect_timeout=0,
        idle_timeout=scenario.idle_timeout,
        silence=scenario.silence,
    )
    setup = replace(scenario.setup, options=options, is_judged=True)
    results: dict[str, Any] = {}

    def keep(role: str, result: PartyResult | EveResult, error: EdtcError | None) -> int:
        results[role] = result
        # A peer that Eve left short of its output round, or at a dead end, is for the judge.
        if error and (role == "eve" or not isinstance(error, NetworkError | DeadEnd)):
            failures.append(error)
            nursery.cancel_scope.cancel()
        return 0

    @contextmanager
    def bob_reporting(player: Player) -> Iterator[Any]:
        player.party.observer = observer
        yield partial(keep, "bob")

    @contextmanager
    def eve_reporting(_run: str, eve: Eve) -> Iterator[Any]:
        eve.observer = observer
        yield partial(keep, "eve")

    failures: list[EdtcError] = []
    assignments = scenario.assignments
    unskewed = replace(setup, options=replace(options, skew=Fraction(0)))
    async with calling(unskewed, assignments[0], None) as alice:
        bobs, eves = [await listen(Address("127.0.0.1", 0)) for _ in range(2)]
        to_bob, to_eve = (partial(dial, address_of(each[0])) for each in (bobs, eves))
        bob = BobServer(setup, assignments[1], None, bob_reporting)
        eve = EveServer(options, scenario.attack, to_bob, eve_reporting)
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(bob.serve, bobs)
                nursery.start_soon(eve.serve, eves)
                alice.player.party.observer = observer
                keep("alice", *await alice.play(await alice.start(to_eve, "eve"), to_eve))
        except BaseExceptionGroup as group:
            if isinstance(cause := first_cause(group), EdtcError):
                raise cause from None
            raise
    if failures:
        raise min(failures, key=lambda error: error.exit_status)
    return scenario.judge((results["alice"], results["bob"], results["eve"]))
