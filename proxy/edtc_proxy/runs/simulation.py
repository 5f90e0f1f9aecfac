"""A whole run in one process, with no sockets."""

import secrets
from contextlib import closing
from time import perf_counter

from edtc_net.party.events import Observer
from edtc_net.party.party import Party
from edtc_net.wire.session import settled_pair
from edtc_proxy.eve.eve import Eve
from edtc_proxy.runs import channel
from edtc_proxy.runs.outcome import RunResult
from edtc_proxy.runs.scenario import Scenario, throwaway_key


def cast(scenario: Scenario, observer: Observer | None = None) -> tuple[Party, Party, Eve]:
    key = throwaway_key(scenario.options)
    sessions = settled_pair(key, scenario.options.encrypt, secrets.token_bytes) if key else {}
    alice, bob = (scenario.setup.party(own, sessions.get(own.role)) for own in scenario.assignments)
    eve = Eve(scenario.plan, scenario.attack, scenario.options)
    alice.observer = bob.observer = eve.observer = observer
    return alice, bob, eve


def play(scenario: Scenario, alice: Party, bob: Party, eve: Eve) -> RunResult:
    started = perf_counter()
    with closing(alice), closing(bob), closing(eve):
        if scenario.plan.period:
            channel.tick(alice, bob, eve, scenario.options.skew)
        else:
            channel.converse(alice, bob, eve)
        report = eve.result(perf_counter() - started)
        results = alice.result(), bob.result(), report
    return scenario.judge(results)


def run_in_memory(scenario: Scenario, observer: Observer | None = None) -> RunResult:
    return play(scenario, *cast(scenario, observer))
