"""A user's program as a process with three pipes. keeper.py makes sure that it ends."""

import fcntl
import os
import selectors
import shutil
import signal
import socket
import subprocess
import sys
import termios
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import mkdtemp

from edtc_net.base.errors import SHORTAGES, EdtcError, TaskError, quoted, unforeseen
from edtc_net.tasks.talk.command import Command, users_environment
from edtc_net.tasks.talk.waiting import awaits_input

_KEEPER = (sys.executable, "-I", "-S", str(Path(__file__).with_name("keeper.py")))
_READ_BYTES = 65536
_STDERR_KEPT = 2048
_EXIT_SECONDS = 5


def under_a_keeper(
    command: Command, line: int, answer: str, variables: Mapping[str, str]
) -> list[str]:
    """The words that start it so. `answer` may be empty."""
    locale = f"={variables['LC_CTYPE']}" if "LC_CTYPE" in variables else ""
    return [*_KEEPER, str(line), answer, locale, *command.words]


class Child:
    def __init__(self, name: str, command: Command, on_output: Callable[[bytes], None]) -> None:
        """`pump` gives `on_output` each piece of stdout, and no bytes at its end."""
        self.unwritten = bytearray()
        self.stderr = b""
        self.status: int | None = None
        self._name, self._command, self._on_output = name, command, on_output
        self._resources = ExitStack()
        try:
            self._start()
        except BaseException as error:
            self.close()
            raise self._not_started(error) if isinstance(error, OSError) else error from None

    def _start(self) -> None:
        own = self._resources
        folder = mkdtemp(prefix="edtc-")
        own.callback(shutil.rmtree, folder, ignore_errors=True)
        self.answer_path = os.path.join(os.path.abspath(folder), "answer")
        variables = users_environment()
        self._line, theirs = socket.socketpair()
        own.enter_context(self._line)
        with theirs:
            pipe = subprocess.PIPE
            self._keeper = keeper = subprocess.Popen(
                under_a_keeper(self._command, theirs.fileno(), self.answer_path, variables),
                stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0, pass_fds=[theirs.fileno()],
                env={**variables, **self._command.variables, "EDTC_ANSWER": self.answer_path},
                cwd=self._command.folder,
                start_new_session=True,  # so that what kills edtc's own group spares the keeper
            )  # fmt: skip
        own.enter_context(keeper)
        own.callback(self._end_keeper)
        assert keeper.stdin and keeper.stdout and keeper.stderr
        self._stdin, self._stdout = keeper.stdin, keeper.stdout.fileno()
        for stream in (keeper.stdin, keeper.stdout, keeper.stderr):
            os.set_blocking(stream.fileno(), False)
        self._selector = selectors.PollSelector()
        self._selector.register(self._stdout, selectors.EVENT_READ, self._on_output)
        self._selector.register(keeper.stderr, selectors.EVENT_READ, self._on_stderr)
        self._selector.register(self._line, selectors.EVENT_READ, self._on_news)

    def _not_started(self, error: OSError) -> EdtcError:
        if error.errno in SHORTAGES:
            return EdtcError(f"{unforeseen(error)}, so {self._name} cannot start (see ulimit)")
        program, why = quoted(self._command.words[0]), self._command.why_not_started(error)
        return TaskError(f"{self._name}, {program}, cannot start: {why}")

    @property
    def keeper_pid(self) -> int:
        return self._keeper.pid

    @property
    def has_ended(self) -> bool:
        """As in a shell's pipe, its own child may go on printing after it has exited."""
        return self.status is not None and self._stdout not in self._selector.get_map()

    def close_input(self) -> None:
        self._stdin.close()

    def stop_listening(self) -> None:
        self._selector.unregister(self._stdout)
        self._on_output(b"")

    def pump(self, seconds: float) -> bool:
        """Write what fits, then read what comes in this time. True if anything did."""
        if self.unwritten:
            try:
                del self.unwritten[: self._stdin.write(self.unwritten) or 0]
            except BrokenPipeError:
                self.unwritten.clear()
        ready = self._selector.select(seconds)
        for key, _ in ready:
            if key.fd in self._selector.get_map():
                self._read(key)
        return bool(ready)

    def _read(self, key: selectors.SelectorKey) -> None:
        try:
            data = os.read(key.fd, _READ_BYTES)
        except BlockingIOError:
            return
        if not data:
            self._selector.unregister(key.fd)
        key.data(data)

    def _on_stderr(self, data: bytes) -> None:
        self.stderr = (self.stderr + data)[-_STDERR_KEPT:]

    def _on_news(self, data: bytes) -> None:
        kind, number, *_ = data.split() or (b"exit", b"%d" % -signal.SIGKILL)
        if kind == b"error":
            raise self._not_started(OSError(int(number), os.strerror(int(number))))
        if self.status is None:
            self.status = int(number)
        if not data:  # the keeper is gone, so nothing would end the program's children
            with suppress(OSError):
                os.killpg(self._keeper.pid, signal.SIGKILL)

    def is_waiting(self) -> bool:
        stdin = self._stdin.fileno()
        unread = self.unwritten or any(fcntl.ioctl(stdin, termios.FIONREAD, bytes(4)))
        try:
            return not unread and awaits_input(self._keeper.pid, stdin)
        except OSError as error:
            raise unforeseen(error) from None

    def interrupt(self) -> None:
        with suppress(OSError):
            self._line.shutdown(socket.SHUT_WR)

    def _end_keeper(self) -> None:
        self.interrupt()
        with suppress(OSError):
            self._line.settimeout(_EXIT_SECONDS)
            while self._line.recv(_READ_BYTES):
                pass
        with suppress(OSError):  # in case something killed the keeper first
            os.killpg(self._keeper.pid, signal.SIGKILL)

    def close(self) -> None:
        self._resources.close()
