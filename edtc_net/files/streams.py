"""Descriptors that we inherit. Whoever shares one may have made it non-blocking, at any time."""

import errno
import io
import os
import select
import stat
from collections.abc import Callable
from typing import Any

_READ_BYTES = 1 << 20
_LOOK_MS = 1000


def is_ready(descriptor: int, event: int, milliseconds: int = _LOOK_MS) -> bool:
    poll = select.poll()  # `select` fails from descriptor 1,024 up
    poll.register(descriptor, event)
    return bool(poll.poll(milliseconds))


def read_some(descriptor: int, most: int) -> bytes:
    """Empty only at the end."""
    while True:
        try:
            return os.read(descriptor, min(most, _READ_BYTES))
        except BlockingIOError:
            is_ready(descriptor, select.POLLIN)


def read_up_to(descriptor: int, most: int) -> bytes:
    """Until the end, however the writer pauses. A buffered `read` would stop at the pause."""
    parts = []
    while most and (part := read_some(descriptor, most)):
        parts.append(part)
        most -= len(part)
    return b"".join(parts)


class PatientWriter(io.FileIO):
    """It waits for a slow reader, until `gives_up` says that the process has to end."""

    def __init__(self, descriptor: int, gives_up: Callable[[], bool]) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._gives_up = gives_up
        # A pipe that has room takes this much without blocking.
        self._most = None if stat.S_ISREG(os.fstat(descriptor).st_mode) else select.PIPE_BUF

    def write(self, data: Any, /) -> int:
        while True:
            if not is_ready(self.fileno(), select.POLLOUT):
                if self._gives_up():
                    raise OSError(errno.ETIMEDOUT, "nobody reads it")
            elif (written := super().write(memoryview(data)[: self._most])) is not None:
                return written
