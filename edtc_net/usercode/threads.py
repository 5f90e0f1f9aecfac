"""A thread that a user's code can count on, as `sqlite3` does."""

import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from edtc_net.base.errors import EdtcError
from edtc_net.usercode.contexts import private_context

Result = TypeVar("Result")
_Call = tuple[Future[Any], Callable[..., Any], tuple[Any, ...]]


class Calls:
    """What a thread is to do."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.thread: int | None = None
        self.waiting: SimpleQueue[_Call | None] = SimpleQueue()
        self.is_refused = False
        self._context = private_context()

    def make(self) -> None:
        """In the thread, until its owner is dropped."""
        self.thread = threading.get_ident()
        while call := self.waiting.get():
            future, function, arguments = call
            try:
                future.set_result(self._context.run(function, *arguments))
            except BaseException as error:
                future.set_exception(error)
            del call, future, function, arguments  # they may hold the last reference to the owner

    def refuse(self) -> None:
        """If no thread could be started."""
        self.is_refused = True
        with suppress(Empty):
            while call := self.waiting.get_nowait():
                error = EdtcError("a limit of this machine was reached: no more threads")
                call[0].set_exception(error)


Launch = Callable[[Calls], None]


class CallThread:
    """It makes calls in order, in one context, and ends after the last once it is dropped.

    Python would wait at exit for an executor's thread, and this one may be stuck in a move.
    """

    def __init__(self, name: str, launch: Launch) -> None:
        self.launch = launch
        self.calls = Calls(name)
        weakref.finalize(self, self.calls.waiting.put, None)
        launch(self.calls)

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        future: Future[Result] = Future()
        self.calls.waiting.put((future, function, arguments))
        if self.calls.is_refused:
            self.calls.refuse()
        return future
