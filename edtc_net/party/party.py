"""One party of Protocol 1 or 2: a symbol in, a symbol out. No I/O and no clock."""

from collections.abc import Callable
from math import inf
from typing import Any, NamedTuple

from edtc_net.base.errors import NetworkError
from edtc_net.base.terms import MIB
from edtc_net.base.words import fingerprint
from edtc_net.codes.base import Entropy
from edtc_net.party.belief import Belief, Paths, describe_number
from edtc_net.party.early_stop import EarlyStop
from edtc_net.party.events import Observer, Round, wants_details
from edtc_net.party.result import PartyResult
from edtc_net.party.votes import Votes
from edtc_net.planning.options import Options
from edtc_net.planning.plan import Plan
from edtc_net.schemes.base import Reading, Scheme
from edtc_net.schemes.constant import Constant
from edtc_net.schemes.poly import Poly
from edtc_net.schemes.tree import Behind, Tree, Vertex
from edtc_net.tasks.assignment import Assignment, with_history
from edtc_net.tasks.pieces import HalfInPieces, unspell
from edtc_net.wire.framing import HEADER_BYTES
from edtc_net.wire.session import Session

SHORT_NAME = 12  # hex digits
DEEPEST_TRACED = 100_000  # moves of a task of numbers; more would swell a trace past its limit
_ROUNDS_BETWEEN_CHECKS = 64  # of memory
_LARGE_SYMBOL_BYTES = 1024  # after which it is checked at once

_Answering = Callable[[Vertex, list[int]], Any]


class _Output(NamedTuple):
    leaf: Vertex | None
    round: int
    votes: int
    runner_up: int
    locked_round: int | None


class Party:
    def __init__(
        self,
        plan: Plan,
        assignment: Assignment,
        options: Options,
        session: Session | None = None,
        *,
        entropy: Entropy,
    ) -> None:
        """`session` is what opens each symbol before it is given to `step`."""
        self.plan = plan
        self.assignment = assignment
        self.role = assignment.role
        self._half = assignment.begin()
        self._speech = speech = assignment.task.edtc_traits.speech
        self._belief = Belief(self.role, speech.describe if speech else describe_number)
        self._paths = Paths()
        half = HalfInPieces(self._half, plan) if plan.spelled else self._half
        self.tree = Tree(half, self.role, plan.tree_depth, plan.tree_bits)
        self.scheme: Scheme = (Poly if plan.scheme == "poly" else Constant)(plan, self.tree)
        self.codec = plan.code.codec(plan, self.role, self.scheme, options.limits, entropy)
        threshold = inf if plan.vote_threshold is None else plan.vote_threshold
        self.votes = Votes(session.threshold(threshold) if session and plan.early else threshold)
        self.session = session
        self.early_stop = EarlyStop(self.votes) if plan.early else None
        self.observer: Observer | None = None
        self.round = 0
        self.finished = False
        self.bytes_sent = 0
        self.undecoded = 0
        self.silences = 0
        self._max_memory = options.max_memory
        self.is_stuck = False  # at a dead end that has more votes than Eve could forge
        self._output: _Output | None = None
        self._leaf_names: dict[Vertex, str] = {}

    @property
    def may_end(self) -> bool:
        """Whether the partner's close would be the normal end of the run."""
        is_sure = self.is_stuck or bool(self.early_stop and self.early_stop.said)
        return is_sure or self.round >= self.plan.output_round

    @property
    def may_pass_a_round(self) -> bool:
        """Whether a round in which it says nothing, for lack of time, can do no harm but delay.

        A margin below the threshold is proof only if every bad round cost Eve a corruption.
        """
        margin = self.plan.sure_margin
        return margin is None or margin > self.votes.threshold

    def close(self) -> None:
        """Let go of whatever the task holds for this run. `result` may not be called afterwards."""
        self._half.close()

    def progress(self) -> dict[str, Any]:
        """For a live view."""
        votes = self.votes
        state = {"round": self.round, "votes": votes.most, "runner_up": votes.runner_up}
        confirmed = votes.locked_round is not None and not self.is_stuck
        return state | {"confirmed": confirmed} | (self._belief.latest() if self._speech else {})

    def step(self, symbol: bytes | None) -> bytes:
        """Play one round on a packed symbol, or on None if nothing arrived."""
        self.round += 1
        reading = self._read(symbol)
        tip = self._tip_of(reading)
        if tip:
            self._vote(tip)
            self._believe(tip)
        reply = self._say(tip, reading)
        if self.round == self.plan.output_round:
            self._output = self._tally_at_output_round()
        if not self.round % _ROUNDS_BETWEEN_CHECKS or len(symbol or b"") > _LARGE_SYMBOL_BYTES:
            self._check_memory()
        if self.observer:
            self.observer(self._round_event(symbol, reading, tip))
        return reply

    def _read(self, symbol: bytes | None) -> Reading | None:
        """What the partner has said so far, or None to abstain. Alice opens on no symbol."""
        if self.round == 1 and self.role == "alice":
            return self.scheme.start
        reading = self.codec.decode(symbol)
        if reading is None:
            self.undecoded += symbol is not None
            self.silences += symbol is None
        return reading

    def _tip_of(self, reading: Reading | None) -> Vertex | None:
        """Where the partner's edges and this party's moves lead, if they make one path."""
        view = None if reading is None else reading.view
        if type(view) is Behind:
            view = self.tree.catch_up(view)
        return view.vertex if view else None

    def _vote(self, tip: Vertex) -> None:
        if tip.is_end:
            self.votes.cast(tip, self.round)
            if tip.fault and tip is self.votes.leader:
                self.is_stuck = self.votes.locked_round is not None

    def _believe(self, tip: Vertex) -> None:
        """Only for people to read."""
        if self._speech:
            self._belief.follow(self._state(tip), tip.fault, self.round, self.observer)
        elif self.observer and self._traces_path(self.observer):
            self._belief.follow(self._paths.to(tip), tip.fault, self.round, self.observer)

    def _say(self, tip: Vertex | None, reading: Reading | None) -> bytes:
        message = self.scheme.say(self.round, tip)
        self.finished = self.round >= self.plan.rounds or self.is_stuck
        if self.early_stop:
            message = self.early_stop.amend(message, reading)
            self.finished |= self.early_stop.over
        reply = self.codec.encode(message)
        self.bytes_sent += HEADER_BYTES + len(reply)
        return reply

    def _round_event(
        self, symbol: bytes | None, reading: Reading | None, tip: Vertex | None
    ) -> Round:
        silent = symbol is None and (self.round, self.role) != (1, "alice")
        decoded = None if reading is None else self.codec.decoded_tag.hex()[:SHORT_NAME]
        vote = self._leaf_name(tip) if tip and tip.is_end else None
        sent = self.codec.tag.hex()[:SHORT_NAME]
        return Round(self.role, self.round, silent, decoded, tip.depth if tip else 0, vote, sent)

    def _traces_path(self, observer: Observer) -> bool:
        return wants_details(observer) and self.plan.tree_depth <= DEEPEST_TRACED

    def _check_memory(self) -> None:
        if self.codec.memory() + self.tree.memory() > self._max_memory:
            raise NetworkError(
                f"the run's tables passed --max-memory ({self._max_memory // MIB:,} MiB) "
                f"in round {self.round}"
            )

    def transcript(self, leaf: Vertex) -> list[int]:
        words = leaf.transcript()
        return unspell(words, self.plan) if self.plan.spelled else words

    def _state(self, vertex: Vertex) -> Any:
        return vertex.state.inner if self.plan.spelled else vertex.state

    def _leaf_name(self, leaf: Vertex) -> str:
        if leaf not in self._leaf_names:
            self._leaf_names[leaf] = fingerprint(self.transcript(leaf))[:SHORT_NAME]
        return self._leaf_names[leaf]

    def _tally(self) -> _Output:
        votes = self.votes
        return _Output(votes.leader, self.round, votes.most, votes.runner_up, votes.locked_round)

    def _tally_at_output_round(self) -> _Output:
        """Eve can keep the right leaf below the threshold, but not from its proved lead."""
        output, margin = self._tally(), self.plan.sure_margin
        in_budget = max(self.silences, output.runner_up) <= self.plan.budget
        leads = margin is not None and output.votes - output.runner_up >= margin
        if output.locked_round is None and in_budget and leads:
            return output._replace(locked_round=self.round)
        return output

    def _final_tally(self, cut_short: bool) -> _Output | None:
        """In the paper, a party that never reached round R has no output."""
        at_r = self._output
        if self.is_stuck:
            return self._tally()
        if self.early_stop and self.votes.locked_round and not (at_r and at_r.locked_round):
            return self._tally()  # its DONE may have told the partner that it has this leaf
        if at_r is None and cut_short and self.votes.locked_round:
            return self._tally()
        if at_r is None or self.plan.output_at == "round":
            return at_r
        last = self._tally()
        if last.leaf is at_r.leaf and last.runner_up <= self.plan.budget and at_r.locked_round:
            return last._replace(locked_round=at_r.locked_round)
        return last

    def _audited_answer(self, leaf: Vertex, words: list[int]) -> Any:
        return self._half.answer(self._half.audit(self._state(leaf), words))

    def _conclusion(self, leaf: Vertex, answer: _Answering) -> dict[str, Any]:
        words, speech = self.transcript(leaf), self._speech
        return {
            "transcript": words,
            "fingerprint": fingerprint(words),
            "answer": answer(leaf, words),
            "messages": speech and [message.value for message in speech.messages(words)],
        }

    def _dead_end(self, end: Vertex, is_sure: bool) -> str:
        words = self.transcript(end)
        # It may know a deeper cause. The last word would only raise the same fault again.
        self._half.audit(self._state(end), words[:-1])
        doubt = "" if is_sure else " (unconfirmed: too few votes to rule out a forged branch)"
        return with_history(f"{end.fault}{doubt}", words, self.assignment.task)

    def _assumes(self) -> list[str]:
        is_keyed = self.session and self.session.key
        on_key = is_keyed and self.plan.early and self.plan.guarantee != "none"
        return [*self.plan.assumes, *(["key"] if on_key else [])]

    def result(self, cut_short: bool = False) -> PartyResult:
        """The output as it was taken. With `cut_short`, one that was confirmed before R stands."""
        return self._result(self._final_tally(cut_short), self._audited_answer)

    def confirmed_so_far(self, earlier: PartyResult | None) -> PartyResult | None:
        """The result if the run ended now, and if it is confirmed. The task is not audited."""

        def answer(leaf: Vertex, words: list[int]) -> Any:
            if earlier and earlier.transcript == words:
                return earlier.answer
            return self._half.answer(self._state(leaf))

        output = self._final_tally(cut_short=True)
        is_sure = output and output.locked_round and output.leaf and not output.leaf.fault
        return self._result(output, answer) if is_sure else None

    def _result(self, output: _Output | None, answer: _Answering) -> PartyResult:
        plan = self.plan
        found: dict[str, Any] = {
            "output_round": max(plan.output_round, output.round if output else 0)
        }
        if output and output.leaf and output.leaf.fault:
            found["dead_end"] = self._dead_end(output.leaf, output.locked_round is not None)
        elif output and output.leaf:
            found |= self._conclusion(output.leaf, answer) | {
                "confirmed": output.locked_round is not None,
                "locked_round": output.locked_round,
                "votes": output.votes,
                "runner_up": output.runner_up,
            }
        # Within the budget and the cap the output is confirmed. Each silence is a corruption.
        held = found.get("confirmed") and self.silences <= plan.budget and not self.codec.capped
        faults, first_fault = plan.code.faults(self.codec)
        return PartyResult(
            role=self.role,
            rounds=self.round,
            guarantee=plan.guarantee if held else "none",
            assumes=self._assumes() if held else [],
            stopped_early=self.may_end and self.round < plan.output_round and not self.is_stuck,
            sample_input=self.assignment.is_sample,
            capped=self.codec.capped,
            abstained=self.undecoded + self.silences,
            silences=self.silences,
            bytes=self.bytes_sent,
            decode_faults=faults,
            first_decode_fault=first_fault,
            encrypted=bool(self.session and self.session.cipher),
            **found,
        )
