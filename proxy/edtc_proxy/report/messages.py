"""A round's message, in words. It may be Eve's, so any bytes must do."""

from collections.abc import Iterable
from itertools import groupby

from edtc_net.base.terms import POINTER_BYTES
from edtc_net.base.words import word_name
from edtc_net.party.belief import describe_number
from edtc_net.planning.plan import Plan
from edtc_net.schemes import constant
from edtc_net.schemes.base import DONE, EMPTY
from edtc_net.tasks.talk.speech import SPEECHES
from edtc_proxy.report.markup import clipped

_MOST_LINES = 4
_SILENT = {"wait": "waits", "end": "finishes"}


def word_text(plan: Plan, word: int) -> str:
    """What a party does by this edge, such as "says 1"."""
    if plan.spelled:
        return f"says the piece {describe_number(word)[1]}"
    speech = SPEECHES.get(plan.task)
    try:
        kind, text = speech.describe(word) if speech else describe_number(word)
    except ValueError:
        return "says something unreadable"
    return _SILENT.get(kind, f"says {clipped(text, 120)}")


def is_edge(plan: Plan, message: bytes) -> bool:
    start = POINTER_BYTES + len(word_name(0, plan.tree_bits))
    if plan.scheme != "poly" or not start <= len(message) <= plan.max_message_bytes:
        return False
    pointer, word = int.from_bytes(message[:POINTER_BYTES]), int.from_bytes(message[start:])
    return pointer < plan.rounds and not word >> plan.tree_bits


def message_text(plan: Plan, sender: str, message: bytes) -> str:
    if message == EMPTY:
        return "nothing to say"
    if message == DONE and plan.early:
        return "DONE"
    if plan.scheme == "constant":
        return "; ".join(map(_slot_text, message.removesuffix(constant.MORE_PAGES)[:_MOST_LINES]))
    if not is_edge(plan, message):
        return "no valid message"
    start = POINTER_BYTES + len(word_name(0, plan.tree_bits))
    text = word_text(plan, int.from_bytes(message[start:]))
    if sender == "alice" and not any(message[:POINTER_BYTES]):
        return f"{text}, as the first move"
    if plan.speech or plan.tree_bits > 64:
        return text
    return f"{text}, in reply to {int.from_bytes(message[POINTER_BYTES:start])}"


def _slot_text(flags: int) -> str:
    which = "the first bit" if flags & constant.NEW else "a bit"
    which = "the last bit" if flags & constant.COMPLETE else which
    dead = ", which is given up" if flags & constant.DEAD else ""
    return f"{flags & constant.BIT}, {which} of an edge{dead}"


def span(first: int, last: int) -> str:
    return f"message {first:,}" if first == last else f"messages {first:,}–{last:,}"


def listing(plan: Plan, sender: str, numbered: Iterable[tuple[int | None, bytes]]) -> list[str]:
    """The last few messages, a line each, with equal ones in a row as one."""
    lines = []
    for message, group in groupby(numbered, lambda pair: pair[1]):
        first, *rest = (number for number, _ in group)
        place = f"{span(first, first + len(rest))}: " if first else ""
        lines.append((place, message))
    shown = [place + message_text(plan, sender, each) for place, each in lines[-_MOST_LINES:]]
    return ["…"] * (len(lines) > _MOST_LINES) + shown
