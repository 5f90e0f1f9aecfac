"""A daemon's stdout or stderr. Its traffic never waits for a line, and never ends over one."""

import io
import logging
import threading
from collections import deque
from collections.abc import Callable
from time import monotonic, sleep
from typing import Any, NamedTuple, TextIO

from edtc_net.base.terms import MIB
from edtc_net.files.streams import PatientWriter
from edtc_net.planning.describe import counted

log = logging.getLogger("edtc")

_MOST_WAITING = MIB
_PATIENCE_SECONDS = 1  # with a reader who takes nothing
_GATHERING_SECONDS = 0.05  # waking for every line would slow a busy daemon
_UNREAD = "nobody reads it"

OnLoss = Callable[[bytes], object]


class _Entry(NamedTuple):
    lines: bytes
    on_loss: OnLoss | None


class Outbox:
    """A thread writes the lines, since only that cannot block on a descriptor that others share."""

    def __init__(self, name: str, like: TextIO) -> None:
        self.name = name
        self.like = like
        self._writer = PatientWriter(like.fileno(), gives_up=lambda: False)
        self._changed = threading.Condition()
        self._waiting: deque[_Entry] = deque()  # the first is being written
        self._size = self._lost = 0
        self._moved_at = monotonic()
        self._has_warned = self._is_mid_line = False
        threading.Thread(target=self._write_all, name=f"edtc {name}", daemon=True).start()

    def stream(self, on_loss: OnLoss | None = None) -> TextIO:
        inlet: Any = _Inlet(self, on_loss)
        return io.TextIOWrapper(inlet, self.like.encoding, "backslashreplace", line_buffering=True)

    def put(self, lines: bytes, on_loss: OnLoss | None) -> None:
        with self._changed:
            if not self._waiting:
                self._moved_at = monotonic()
            is_stalled = self._patience() < 0
            if has_room := self._size < _MOST_WAITING:
                self._waiting.append(_Entry(lines, on_loss))
                self._size += len(lines)
                self._changed.notify_all()
        if not has_room:
            self._lose(_Entry(lines, on_loss), _UNREAD)
        elif is_stalled:
            self._warn(_UNREAD)

    def settle(self) -> None:
        """As the process ends: wait while the reader takes lines, and count the rest as lost."""
        with self._changed:
            while self._waiting and self._patience() > 0:
                self._changed.wait(self._patience())
            left, self._waiting, self._size = self._waiting, deque(), 0
        for entry in left:
            self._lose(entry, _UNREAD)
        self._tell_the_count()

    def _patience(self) -> float:
        return self._moved_at + _PATIENCE_SECONDS - monotonic()

    def _write_all(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting)
                entry = self._waiting[0]
            try:
                self._write(entry.lines)
            except OSError as error:
                self._lose(entry, str(error.strerror).lower())
            else:
                if len(self._waiting) == 1:  # the reader has caught up
                    self._tell_the_count()
            with self._changed:
                if self._waiting and self._waiting[0] is entry:
                    self._size -= len(self._waiting.popleft().lines)
                self._moved_at = monotonic()
                self._changed.notify_all()
            if not self._waiting:
                sleep(_GATHERING_SECONDS)

    def _write(self, lines: bytes) -> None:
        rest = memoryview(b"\n" * self._is_mid_line + lines)  # a full disk may have cut the last
        while rest:
            rest = rest[self._writer.write(rest) :]
            self._moved_at, self._is_mid_line = monotonic(), bool(rest)

    def _lose(self, entry: _Entry, cause: str) -> None:
        with self._changed:
            self._lost += entry.lines.count(b"\n")
        self._warn(cause)
        if entry.on_loss:
            entry.on_loss(entry.lines)

    def _warn(self, cause: str) -> None:
        with self._changed:
            has_warned, self._has_warned = self._has_warned, True
        if not has_warned and self.name == "stdout":  # the log cannot speak of itself
            log.warning("cannot write to stdout (%s); serving goes on without it", cause)

    def _tell_the_count(self) -> None:
        with self._changed:
            lost, self._lost, self._has_warned = self._lost, 0, False
        if lost:
            log.info("lost %s of %s", counted(lost, "line"), self.name)


class _Inlet(io.RawIOBase):
    def __init__(self, outbox: Outbox, on_loss: OnLoss | None) -> None:
        self._outbox = outbox
        self._on_loss = on_loss

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._outbox.like.fileno()

    def isatty(self) -> bool:
        return self._outbox.like.isatty()

    def write(self, data: Any, /) -> int:
        self._outbox.put(lines := bytes(data), self._on_loss)
        return len(lines)
