"""One party of Protocol 1 or 2: a symbol in, a symbol out. No I/O, clock or randomness."""

from typing import Any, NamedTuple

from edtc_net.decoders.base import Codec
from edtc_net.decoders.repair import NODE_BYTES, RepairCodec
from edtc_net.errors import NetworkError
from edtc_net.events import Observer, Round
from edtc_net.files import MIB
from edtc_net.options import Options
from edtc_net.plan import Plan
from edtc_net.result import PartyResult
from edtc_net.schemes.base import Scheme
from edtc_net.schemes.constant import Constant
from edtc_net.schemes.poly import Poly
from edtc_net.schemes.tree import Tree, Vertex, vertex_bytes
from edtc_net.tasks.player import Player, SpelledPlayer, unspell
from edtc_net.votes import Votes
from edtc_net.words import fingerprint

FRAME_HEADER_BYTES = 4
SHORT_NAME = 12  # hex digits


class _Output(NamedTuple):
    leaf: Vertex | None
    round: int
    votes: int
    runner_up: int
    locked_round: int | None


def least_memory(plan: Plan) -> int:
    """What a party's tables will hold after a run with no noise."""
    edges = plan.tree_depth // 2
    per_edge = vertex_bytes(plan.tree_bits) + plan.max_message_bytes
    return 2 * NODE_BYTES * plan.rounds + edges * per_edge


class Party:
    def __init__(self, plan: Plan, player: Player, options: Options) -> None:
        self.plan = plan
        self.player = player
        self.role = player.role
        mover = SpelledPlayer(player) if plan.spelled else player
        self.tree = Tree(mover, self.role, plan.tree_depth, plan.tree_bits)
        self.scheme: Scheme = (Poly if plan.scheme == "poly" else Constant)(plan, self.tree)
        self.codec = _codec(plan, self.role, self.scheme, options)
        self.votes = Votes(plan.budget)
        self.observer: Observer | None = None
        self.round = 0
        self.bytes_sent = 0
        self._abstained = 0
        self._silences = 0
        self._max_memory = options.max_memory
        self._output: _Output | None = None
        self._leaf_names: dict[Vertex, str] = {}

    @property
    def finished(self) -> bool:
        return self.round >= self.plan.rounds

    def step(self, symbol: bytes | None) -> bytes:
        """Play one round on a packed symbol, or on None if nothing arrived."""
        self.round = round = self.round + 1
        opening = round == 1 and self.role == "alice"
        reading = self.scheme.start if opening else self.codec.decode(symbol)
        tip = leaf = None
        if reading is None:
            self._abstained += 1
            self._silences += symbol is None
        elif reading[2] is not None:
            tip = reading[2].vertex
            if tip.depth == self.tree.depth:
                self.votes.cast(leaf := tip, round)
        reply = self.codec.encode(self.scheme.say(round, tip))
        self.bytes_sent += FRAME_HEADER_BYTES + len(reply)
        if round == self.plan.output_round and self.plan.output_at == "round":
            self._output = self._tally()
        if not round % 64 or (symbol and len(symbol) > 1024):
            self._check_memory()
        if self.observer:
            silent = symbol is None and not opening
            decoded = None if reading is None else self.codec.decoded_tag.hex()[:SHORT_NAME]
            vote = self._leaf_name(leaf) if leaf else None
            sent = self.codec.tag.hex()[:SHORT_NAME]
            depth = tip.depth if tip else 0
            self.observer(Round(self.role, round, silent, decoded, depth, vote, sent))
        return reply

    def _check_memory(self) -> None:
        if self.codec.memory() + self.tree.memory() > self._max_memory:
            raise NetworkError(
                f"the run's tables passed --max-memory ({self._max_memory // MIB:,} MiB) "
                f"in round {self.round}"
            )

    def transcript(self, leaf: Vertex) -> list[int]:
        words = leaf.transcript()
        return unspell(words, self.plan.word_bits) if self.plan.spelled else words

    def _leaf_name(self, leaf: Vertex) -> str:
        if leaf not in self._leaf_names:
            self._leaf_names[leaf] = fingerprint(self.transcript(leaf))[:SHORT_NAME]
        return self._leaf_names[leaf]

    def _tally(self) -> _Output:
        votes = self.votes
        return _Output(votes.leader, self.round, votes.most, votes.runner_up, votes.locked_round)

    def result(self) -> PartyResult:
        """The output as it was taken. A party that never reached round R has none."""
        found: dict[str, Any] = {"output_round": self.plan.output_round}
        output = self._output
        if output is None and self.round >= self.plan.output_round:
            output = self._tally()
            found["output_round"] = self.round
        if output and output.leaf:
            transcript = self.transcript(output.leaf)
            state = output.leaf.state.inner if self.plan.spelled else output.leaf.state
            found |= {
                "transcript": transcript,
                "fingerprint": fingerprint(transcript),
                "answer": self.player.answer(state),
                "confirmed": output.locked_round is not None,
                "locked_round": output.locked_round,
                "votes": output.votes,
                "runner_up": output.runner_up,
            }
        # Within the budget and the cap the output is confirmed. Each silence is a corruption.
        held = found.get("confirmed") and self._silences <= self.plan.budget
        return PartyResult(
            role=self.role,
            rounds=self.round,
            guarantee=self.plan.guarantee if held and not self.codec.capped else "none",
            capped=self.codec.capped,
            abstained=self._abstained,
            silences=self._silences,
            bytes=self.bytes_sent,
            **found,
        )


def _codec(plan: Plan, role: str, scheme: Scheme, options: Options) -> Codec:
    if plan.decoder == "repair":
        return RepairCodec(plan, role, scheme)
    from edtc_net.decoders.search import SearchCodec  # it brings in rapidfuzz

    return SearchCodec(plan, role, scheme, options.search_work, options.search_nodes)
