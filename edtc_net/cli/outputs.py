"""A party's output as a line of text."""

import json

from edtc_net.result import PRINTABLE_WORD_BITS, PartyResult

_LONGEST_SHOWN = 72


def _shortened(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[: limit - 3] + "..."


def output_text(result: PartyResult, word_bits: int) -> str:
    """The answer if the task has one, else the transcript. --json has both, uncut."""
    if result.fingerprint is None:
        return "no output"
    if result.answer is not None or word_bits > PRINTABLE_WORD_BITS:
        return f"answer {_shortened(json.dumps(result.answer, ensure_ascii=False), 160)}"
    words = map(str, result.transcript or [])
    return _shortened(("" if word_bits == 1 else " ").join(words), _LONGEST_SHOWN)


def standing_text(result: PartyResult, budget: int) -> str:
    if result.confirmed:
        return f"confirmed in round {result.locked_round}, {result.votes} votes"
    if result.fingerprint is None:
        if result.rounds < result.output_round:
            return f"the run ended in round {result.rounds}, before round {result.output_round}"
        return "no transcript had a vote"
    if result.runner_up > budget:
        return f"UNCONFIRMED: {result.votes} votes against {result.runner_up}, so Eve overspent"
    return f"UNCONFIRMED: {result.votes} votes, and Eve could forge {budget}"
