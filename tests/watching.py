"""Runs in memory with every event kept, and the counts that the proofs speak of."""

from typing import NamedTuple

from edtc_net.base.terms import PARTNER
from edtc_net.party.events import Relayed, Round
from edtc_net.party.party import SHORT_NAME, Party
from edtc_proxy.api import scenario_from
from edtc_proxy.eve.eve import Eve
from edtc_proxy.eve.moves import Move
from edtc_proxy.runs.outcome import RunResult
from edtc_proxy.runs.simulation import cast, play
from edtc_proxy.scripts.script import Script
from edtc_proxy.scripts.steps import Step


class Watched(NamedTuple):
    result: RunResult
    events: list
    parties: dict[str, Party]
    eve: Eve

    def rounds(self, role):
        return [event for event in self.events if type(event) is Round and event.role == role]

    def wrong_votes(self, role):
        right = self.result.expected[:SHORT_NAME]
        return [each for each in self.rounds(role) if each.vote not in (None, right)]

    def right_votes(self, role):
        right = self.result.expected[:SHORT_NAME]
        return [each for each in self.rounds(role) if each.vote == right]

    def bad_decodings(self):
        """Definition 4.1: the symbol was Eve's, or it did not give all that the partner sent."""
        bad, forged, sent = 0, None, {}
        for event in self.events:
            if type(event) is Relayed:
                forged = event.corruption is not None
                continue
            if forged is not None:
                bad += forged or event.decoded != sent[PARTNER[event.role]]
            sent[event.role] = event.sent
        return bad


def watch(task=None, *, attack, **options):
    scenario, events = scenario_from(task, attack, options), []
    alice, bob, eve = cast(scenario, events.append)
    return Watched(play(scenario, alice, bob, eve), events, {"alice": alice, "bob": bob}, eve)


def step(sender, at, action, payload="junk", *, count=1, every=1, **move):
    return Step(sender, at, Move(action, payload, **move), count, every)


def script(*steps, transcript=None):
    return Script("test", steps, transcript=transcript).attack()
