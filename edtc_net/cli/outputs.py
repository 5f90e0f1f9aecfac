"""A party's output: as a line of text, and as the file that an exchange received."""

import json
import secrets
from pathlib import Path

from edtc_net.errors import InputError
from edtc_net.files import check_writable, write_atomically
from edtc_net.result import PRINTABLE_WORD_BITS, PartyResult
from edtc_net.setup import Setup
from edtc_net.tasks.exchange import Exchange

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


def check_output(path: str | None, many_runs: bool) -> None:
    if path is None:
        return
    if Path(path).is_dir():
        check_writable(Path(path) / "received")
    elif many_runs:
        raise InputError(
            f"--output {path} must be a folder, since without --once there are many runs"
        )
    else:
        check_writable(path, replace=False)


def save_received(setup: Setup, result: PartyResult, path: Path) -> None:
    """Write a confirmed exchange's file. If `path` was taken meanwhile, write it beside."""
    if not (isinstance(setup.task, Exchange) and result.confirmed and result.transcript):
        return
    data = setup.task.received(result.role, result.transcript)
    try:
        write_atomically(path, data, replace=False)
    except InputError as error:
        if not path.exists():
            raise
        spare = path.with_name(f"{path.name}.{secrets.token_hex(4)}")
        write_atomically(spare, data, replace=False)
        raise InputError(f"{error}; the received file is {spare}") from None
