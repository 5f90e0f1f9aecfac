"""From what the user has typed to a value that `say` takes and a script can hold."""

import json
import re
from typing import Any

from edtc_net.base.errors import InputError, quoted
from edtc_net.planning.plan import Plan
from edtc_net.tasks.talk.speech import LINES, MAX_NESTING, SPEECHES
from edtc_proxy.eve.saying import word_for


def lie_prompt(plan: Plan) -> str:
    if plan.speech:
        return "a line" if SPEECHES[plan.task] is LINES else "JSON, or text"
    return "0 or 1" if plan.word_bits == 1 else "a number"


def lie_from(text: str, plan: Plan) -> Any:
    speech = SPEECHES.get(plan.task)
    if not text.strip() and speech is not LINES:
        raise InputError(f"Type your lie first: {lie_prompt(plan)}.")
    value = text if speech is LINES else _value(text) if speech else _number(text.strip())
    try:
        word_for(value, plan)
    except InputError as error:
        raise InputError(f"That lie will not do: {str(error).removeprefix('say: ')}.") from None
    return value


def _number(text: str) -> int | str:
    if not re.fullmatch(r"[0-9]{1,4000}", text):
        return text
    return hex(int(text)) if int(text) >> 63 else int(text)


def _value(text: str) -> Any:
    """Text that is no JSON stands for itself."""
    try:
        value = json.loads(text)
        json.dumps(value, allow_nan=False)
    except (ValueError, RecursionError):
        return text
    if _holds_null(value, MAX_NESTING):
        raise InputError(f"That lie will not do: no script can hold the null in {quoted(text)}.")
    return value


def _holds_null(value: Any, depth: int) -> bool:
    items = value.values() if type(value) is dict else value if type(value) is list else ()
    return value is None or (depth > 0 and any(_holds_null(item, depth - 1) for item in items))
