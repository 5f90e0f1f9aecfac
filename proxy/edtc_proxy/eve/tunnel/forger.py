"""Forgeries for a tunnel. Where frames are encrypted, every lie falls back to junk."""

from collections.abc import Mapping
from contextlib import suppress
from random import Random
from typing import Any, NamedTuple

from edtc_net.base.errors import InputError, quoted, unknown
from edtc_net.base.hashing import TAG_BYTES, child_tag
from edtc_net.base.packing import pack, unpack
from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.codes.repair.codec import well_formed
from edtc_net.planning.options import Options
from edtc_net.planning.plan import Plan
from edtc_net.tunnel.core.plan import SEGMENT_BYTES
from edtc_net.tunnel.core.streams import DeadTunnel, Mark
from edtc_net.tunnel.core.voting.messages import (
    Cue,
    TunnelMessage,
    read_message,
    split_cue,
    with_cue,
)
from edtc_net.wire.keys import MAC_BYTES
from edtc_proxy.eve.forger import Forger
from edtc_proxy.eve.history import History
from edtc_proxy.eve.lies import other_text
from edtc_proxy.eve.moves import FORGERIES

LIES = ("impersonate", "rival", "fork")
_ALTERED_WITHIN = 64  # bytes of a segment's end


class Overheard(NamedTuple):
    """A true symbol, taken apart."""

    cue: Cue
    symbol: list[Any]
    message: TunnelMessage


def overhear(payload: bytes, plan: Plan) -> Overheard | None:
    if type(sealed := unpack(payload)) is bytes:
        payload = sealed[MAC_BYTES:]
    cue, unchecked = split_cue(payload)
    with suppress(DeadTunnel):
        if symbol := well_formed(unchecked, plan):
            return Overheard(cue, symbol, read_message(symbol[1][-1]))
    return None


def bytes_of(value: Any) -> bytes:
    """What a value stands for in a stream: its text, or the bytes of {"hex": "…"}."""
    if not (isinstance(value, dict) and value.keys() == {"hex"}):
        return value if isinstance(value, bytes) else str(value).encode()
    try:
        return bytes.fromhex(value["hex"])
    except (ValueError, TypeError):
        raise InputError(f"expected bytes in hex, got {quoted(value['hex'])}") from None


def altered(data: bytes, random: Random) -> bytes:
    """With one byte changed."""
    head, tail = data[:-_ALTERED_WITHIN], data[-_ALTERED_WITHIN:]
    other = other_text(tail, random)
    return head + (other if other != tail else tail[:-1] + bytes([tail[-1] ^ 1]))


class _Branch(NamedTuple):
    tip: bytes
    passed: int  # true symbols that the victim had been given when it began
    said: bytes | None


class TunnelForger(Forger):
    def __init__(self, plan: Plan, options: Options, history: Mapping[str, History]) -> None:
        super().__init__(plan, options, history, transcript=None)
        self.last_sender = ROLES[0]
        self.passed = dict.fromkeys(ROLES, 0)  # each sender's symbols that Eve let by
        self._branches: dict[str, _Branch] = {}

    def data_in(self, symbol: bytes) -> bytes | None:
        heard = overhear(symbol, self._plan)
        return None if heard is None else bytes(heard.message.segment)

    def _latest(self, sender: str) -> Overheard | None:
        sent = self._history[sender]
        return overhear(sent[-1], self._plan) if sent else None

    def _framed(self, symbol: list[Any]) -> bytes:
        """With the cue that gets the quickest answer, so that the next forgery can follow."""
        latest = self._latest(self.last_sender)
        return with_cue(Cue(True, latest.cue.turn if latest else None), pack(symbol))

    def _forged(self, payload: str, to: str) -> bytes:
        if payload not in FORGERIES:
            raise unknown("forgery", payload, FORGERIES)
        if payload in LIES:
            return self._lie(to, None)
        if payload == "reflect" and self._history[to]:
            return self._again(self._history[to][-1])
        sent = self._history[PARTNER[to]]
        if payload == "replay" and (older := range(sent.forgotten, len(sent) - 1)):
            return self._again(sent[self._random.choice(older)])
        return self._junk(to)

    def _saying(self, value: Any, to: str) -> bytes:
        """A lie whose segment is this text."""
        return self._lie(to, bytes_of(value))

    def _again(self, payload: bytes) -> bytes:
        """Under a key she cannot change the cue."""
        _, symbol = split_cue(payload)
        return payload if symbol is None else self._framed(symbol)

    def _junk(self, to: str) -> bytes:
        """It opens a gap that never closes, and asks again for the victim's last message."""
        parent, own = self._random.randbytes(TAG_BYTES), self._latest(to)
        wants = own.symbol[:1] if own else []
        return self._framed([child_tag(parent, b""), [parent, b""], wants, []])

    def _lie(self, to: str, said: bytes | None) -> bytes:
        """Each is one more vote for the same lie, until the truth has outvoted it."""
        sender = PARTNER[to]
        if (latest := self._latest(sender)) is None:
            return self._junk(to)
        label, (parent, _), wants, repairs = latest.symbol
        message, branch = latest.message._replace(mark=Mark.MORE), self._branches.get(to)
        is_alive = branch and self.passed[sender] - branch.passed <= self._plan.budget
        if branch and is_alive and branch.said == said:
            parent, message = branch.tip, message._replace(segment=b"")
        else:
            if self.last_sender == to:  # the latest true message has gone by, so she adds to it
                parent = label
            segment = self._altered(sender) if said is None else said[:SEGMENT_BYTES]
            message = message._replace(segment=segment)
            branch = _Branch(parent, self.passed[sender], said)
        tip = child_tag(parent, packed := message.packed())
        self._branches[to] = branch._replace(tip=tip)
        return self._framed([tip, [parent, packed], wants, repairs])

    def _altered(self, sender: str) -> bytes:
        """The sender's latest segment, with one byte changed."""
        sent = self._history[sender]
        for index in reversed(range(sent.forgotten, len(sent))):
            if segment := self.data_in(sent[index]):
                return altered(segment, self._random)
        return b"?"
