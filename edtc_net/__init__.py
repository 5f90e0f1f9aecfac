"""The honest parties. __all__ is the public API, which docs/reference/python.md describes."""

from typing import TYPE_CHECKING

from edtc_net.base.errors import EdtcError, InputError, NetworkError, TaskError
from edtc_net.codes.user.public import Code
from edtc_net.party.result import PartyResult
from edtc_net.tasks.base import Task
from edtc_net.tasks.talk.coroutine import Channel
from edtc_net.tasks.talk.task import Conversation

__all__ = [
    "Channel",
    "Code",
    "Conversation",
    "EdtcError",
    "InputError",
    "NetworkError",
    "PartyResult",
    "Task",
    "TaskError",
    "run_party",
]

if TYPE_CHECKING:
    from edtc_net.peer.api import run_party
else:

    def __getattr__(name: str) -> object:
        if name != "run_party":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from edtc_net.peer.api import run_party  # commands with no sockets start without trio

        return run_party
