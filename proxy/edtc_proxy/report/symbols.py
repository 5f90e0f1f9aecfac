"""A symbol, field by field and in words. A code with no view of its own gets a general one."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from edtc_net.base.errors import quoted
from edtc_net.base.hashing import root_tag
from edtc_net.base.packing import unpack_symbol
from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.codes.algebraic.labels import shared_layout
from edtc_net.codes.algebraic.messages import Numbering
from edtc_net.codes.fingerprint import symbols as fingerprinted
from edtc_net.codes.repair.codec import parse_symbol
from edtc_net.codes.resend.edges import BadEdges, read_edges, split_symbol
from edtc_net.codes.search.symbols import parse_label
from edtc_net.planning.describe import counted
from edtc_net.planning.plan import Plan
from edtc_net.usercode.loading import name_of
from edtc_proxy.examples.sequence_numbers import SequenceNumbers
from edtc_proxy.examples.uncoded import Uncoded, word_in
from edtc_proxy.report.markup import clipped
from edtc_proxy.report.messages import is_edge, listing, message_text, span, word_text

_MOST_ITEMS = 6
_DEEPEST = 3
_MOST_ROUNDS_LAID_OUT = 100_000  # the algebraic layout takes time and room for every round

Field = tuple[str, list[str]]  # a name, and lines of text


class Shown(NamedTuple):
    fields: list[Field]
    deed: str = ""
    """What is notable in it, to follow its sender's name."""


class SymbolView:
    def __init__(self, plan: Plan, sent: Mapping[str, Sequence[bytes]]) -> None:
        self.plan = plan
        self.sent = sent

    def show(self, sender: str, symbol: bytes) -> Shown:
        """`sender` is the party that it claims to come from."""
        if shown := self._own(sender, symbol):
            return shown
        match value := unpack_symbol(symbol):
            case None:
                return Shown([("Bytes", [f"{_hex(symbol)}, which is no valid symbol"])])
            case list() if value:
                named = [(f"Item {place}", item) for place, item in enumerate(value[:99], 1)]
            case dict() if value:
                named = [(quoted(key, 20), item) for key, item in value.items()]
            case _:
                named = [("Value", value)]
        fields = [(name, [self._text(sender, item)]) for name, item in named[:_MOST_ITEMS]]
        return Shown(fields + [("…", ["and more"])] * (len(named) > _MOST_ITEMS))

    def _own(self, sender: str, symbol: bytes) -> Shown | None:
        """None for a symbol that does not have this code's form."""
        return None

    def _text(self, sender: str, value: Any, depth: int = 0) -> str:
        if type(value) is bytes:
            is_message = not value or is_edge(self.plan, value)
            return f"“{message_text(self.plan, sender, value)}”" if is_message else _hex(value)
        if type(value) is not list or depth == _DEEPEST:
            return quoted(value)
        items = [self._text(sender, item, depth + 1) for item in value[-_MOST_ITEMS:]]
        return clipped(f"[{', '.join(['…'] * (len(value) > _MOST_ITEMS) + items)}]", 240)


def _hex(data: bytes) -> str:
    return data.hex() if 0 < len(data) <= 4 else f"{data[:4].hex()}… ({counted(len(data), 'byte')})"


class _Repair(SymbolView):
    @cached_property
    def _numbers(self) -> dict[tuple[str, bytes], int]:
        """For each true label, how many of its sender's messages it stands for."""
        numbers = {(role, root_tag(self.plan.code_seed, role)): 0 for role in ROLES}
        for role in ROLES:
            for number, symbol in enumerate(self.sent[role], 1):
                if parsed := parse_symbol(symbol, self.plan):
                    numbers[role, parsed[0]] = number
        return numbers

    def _own(self, sender: str, symbol: bytes) -> Shown | None:
        if (parsed := parse_symbol(symbol, self.plan)) is None:
            return None
        label, recent, wants, repairs = parsed
        name, partner = sender.title(), PARTNER[sender]
        past = f"messages that {name} never sent"
        if number := self._numbers.get((sender, label)):
            past = f"{name}'s {span(1, number)}"
        asked = [
            f"{partner.title()}'s {span(number, number)}"
            if (number := self._numbers.get((partner, tag)))
            else f"a message that {partner.title()} never sent"
            for tag in wants
        ]
        resent = [pair for chunk in repairs for pair in self._numbered(sender, chunk)]
        deeds = [f"asks for {asked[0]}"] if asked else []
        if numbers := [number for number, _ in resent if number]:
            deeds.append(f"resends {span(min(numbers), max(numbers))}")
        fields = [
            ("Label", [f"{label[:3].hex()}…, a hash of {past}"]),
            ("Repeats", listing(self.plan, sender, self._numbered(sender, recent))),
            ("Asks for", list(dict.fromkeys(asked))[:_MOST_ITEMS] or ["nothing"]),
            ("Resends", listing(self.plan, sender, resent) or ["nothing"]),
        ]
        return Shown(fields, " and ".join(deeds))

    def _numbered(self, sender: str, chunk: list[bytes]) -> Iterator[tuple[int | None, bytes]]:
        above = self._numbers.get((sender, chunk[0]))
        for place, message in enumerate(chunk[1:], 1):
            yield None if above is None else above + place, message


class _Search(SymbolView):
    def _own(self, sender: str, symbol: bytes) -> Shown | None:
        if (label := parse_label(symbol, self.plan.label_bits)) is None:
            return None
        meaning = f"{label:x}, which is {self.plan.label_bits} bits of a hash of all the messages"
        hints = "none, so the receiver must search for messages that give this label"
        return Shown([("Label", [meaning]), ("Hints", [hints])])


class _Algebraic(SymbolView):
    def _own(self, sender: str, symbol: bytes) -> Shown | None:
        plan = self.plan
        if plan.rounds > _MOST_ROUNDS_LAID_OUT:
            return None
        numbering = Numbering(plan)
        layout = shared_layout(plan.rounds, numbering.count)
        if (label := layout.parse(symbol)) is None:
            return None
        index, shares = label
        message = numbering.message(shares & layout.share_mask)
        others = counted(layout.label_bits[index] // layout.field.bits - 1, "more number")
        return Shown([
            ("Index", [f"{index:,}, the sender's round"]),
            ("First share", listing(plan, sender, [(index, message)])),
            ("Other shares", [f"{others}, from which lost messages can be solved for"]),
        ])  # fmt: skip


class _Resend(SymbolView):
    def _own(self, sender: str, symbol: bytes) -> Shown | None:
        if (parts := split_symbol(symbol)) is None:
            return None
        try:
            edges = [(edge.round, edge.message) for edge in read_edges(self.plan, parts[1])]
        except BadEdges:
            return None
        done = [("DONE", ["yes" if parts[0] else "no"])] * self.plan.early
        return Shown([("Every move", listing(self.plan, sender, edges) or ["none yet"]), *done])


class _Fingerprint(SymbolView):
    def _own(self, sender: str, symbol: bytes) -> Shown | None:
        if (parsed := fingerprinted.parse_symbol(symbol, self.plan)) is None:
            return None
        seed, ask, answers, latest = parsed
        start, length, fingerprint, _ = latest
        covered = f"{sender.title()}'s {span(1, start + length)}"
        resent = sorted({pair for chunk in answers for pair in fingerprinted.messages_in(chunk)})
        fields = [
            ("Seed", [f"{seed[:3].hex()}…, which a party draws afresh for each symbol"]),
            ("Fingerprint", [f"{fingerprint[:3].hex()}…, a check on {covered}"]),
            ("Repeats", listing(self.plan, sender, fingerprinted.messages_in(latest))),
            ("Asks from", [f"{PARTNER[sender].title()}'s {span(ask + 1, ask + 1)}"]),
            ("Resends", listing(self.plan, sender, resent) or ["nothing"]),
        ]
        return Shown(fields, f"resends {span(resent[0][0], resent[-1][0])}" if resent else "")


class _SequenceNumbers(SymbolView):
    def _own(self, sender: str, symbol: bytes) -> Shown | None:
        match unpack_symbol(symbol):
            case [int(got), int(first), list(rest)] if all(type(m) is bytes for m in rest):
                has = f"{PARTNER[sender].title()}'s {span(1, got)}" if got > 0 else "nothing yet"
                carried = listing(self.plan, sender, enumerate(rest, first + 1))
                return Shown([("Has received", [has]), ("Carries", carried)])
        return None


class _Uncoded(SymbolView):
    def _own(self, sender: str, symbol: bytes) -> Shown | None:
        word = word_in(unpack_symbol(symbol), self.plan.word_bits)
        text = "none" if word is None else word_text(self.plan, word)
        return Shown([("Move", [text]), ("Protection", ["none"])])


_BY_CODE = {
    "repair": _Repair,
    "search": _Search,
    "algebraic": _Algebraic,
    "resend": _Resend,
    "fingerprint": _Fingerprint,
    name_of(SequenceNumbers): _SequenceNumbers,
    name_of(Uncoded): _Uncoded,
}


def symbol_view(plan: Plan, sent: Mapping[str, Sequence[bytes]]) -> SymbolView:
    """`sent` holds each party's true symbols, from its first."""
    return _BY_CODE.get(plan.decoder, SymbolView)(plan, sent)
