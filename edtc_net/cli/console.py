"""Results go to stdout; logs, progress and whatever a user's code prints go to stderr."""

import atexit
import io
import json
import logging
import os
import re
import select
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout, suppress
from datetime import UTC, datetime
from traceback import format_exception
from typing import TextIO

from edtc_net.base.errors import OutputError, printable
from edtc_net.cli import signals
from edtc_net.cli.descriptors import Descriptors
from edtc_net.cli.outbox import Outbox
from edtc_net.cli.signals import stop_on_signals as stop_on_signals
from edtc_net.files.streams import is_ready

log = logging.getLogger("edtc")

_LETTERS = {"ρ": "rho", "α": "alpha", "δ": "delta", "ε": "epsilon", "σ": "sigma", "λ": "lambda"}
_SIGNS = {
    **{"−": "-", "–": "-", "×": "x", "·": "*", "±": "+/-", "²": "^2", "≤": "<=", "≥": ">="},
    **{"⌈": "ceil(", "⌉": ")", "⌊": "floor(", "⌋": ")", "…": "...", "→": "->", "’": "'"},
}
_IN_ASCII = str.maketrans(_LETTERS | _SIGNS)
_PRODUCT = re.compile(r"(?<=[0-9A-Z])(?=[{0}])|(?<=[{0}])(?=[0-9A-Z])".format("".join(_LETTERS)))

_results: TextIO = sys.stdout
_parent: TextIO | None = None  # takes both results and logs, in a process of `edtc demo`
_descriptors: Descriptors | None = None  # None inside another program, such as a test
_held: list[logging.LogRecord] | None = None
_outboxes: list[Outbox] = []
_writing = threading.RLock()


def legible(text: str, stream: TextIO) -> str:
    """The formulas in plain words and ASCII signs, if `stream` is not Unicode."""
    if text.isascii() or (stream.encoding or "utf").lower().startswith("utf"):
        return text
    return _PRODUCT.sub("*", text).translate(_IN_ASCII)


def _traceback(record: logging.LogRecord) -> list[str]:
    if not (record.exc_info and os.environ.get("EDTC_TRACEBACK")):
        return []
    return list(map(printable, "".join(format_exception(record.exc_info[1])).splitlines()))


class _TextLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        level = "" if record.levelno <= logging.INFO else f"{record.levelname.lower()}: "
        run = f"run {record.run}: " if hasattr(record, "run") else ""
        line = printable(f"{level}{run}{record.getMessage()}")
        return "\n".join([line, *_traceback(record)])


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        entry: dict[str, object] = {
            "time": time,
            "level": record.levelname.lower(),
            "message": record.getMessage(),
        }
        if hasattr(record, "run"):
            entry["run"] = record.run
        if lines := _traceback(record):
            entry["traceback"] = "\n".join(lines)
        if _parent and any(getattr(each, "is_consequence", False) for each in record.args or ()):
            entry["is_consequence"] = True
        return json.dumps(entry)


def _log_stream(record: logging.LogRecord) -> TextIO:
    """The live view replaces sys.stderr while it is drawn. A user's code may, to hide its noise."""
    if _descriptors and (_descriptors.is_captured or record.levelno >= logging.ERROR):
        with suppress(Exception):
            sys.stderr.flush()
        return _descriptors.stderr
    return sys.stderr


class _Stderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if _held is not None and record.levelno == logging.WARNING:
            _held.append(record)
            return
        stream = _parent or _log_stream(record)
        # A closed log must not end a run.
        with suppress(OSError, ValueError), _writing if _parent else nullcontext():
            stream.write(legible(self.format(record), stream) + "\n")
            stream.flush()


_handler = _Stderr()


def use_log_format(name: str, *, is_settled: bool = True) -> None:
    _handler.setFormatter(_JsonLines() if name == "json" or _parent else _TextLines())
    if name == "json" and is_settled and _descriptors and not _parent:
        _descriptors.capture_stderr(lambda line: log.info("%s", line))


def is_log_read() -> bool:
    """False if a line on stderr would have to wait for its reader."""
    return _descriptors is None or is_ready(_descriptors.stderr.fileno(), select.POLLOUT, 0)


def show_usage(text: str) -> None:
    with suppress(OSError):
        print(legible(text, sys.stderr), file=sys.stderr, flush=True)


def hold_warnings() -> None:
    """Until `release_warnings`. An error before then stands alone."""
    global _held
    _held = _held or []


def release_warnings(*, drop: bool = False) -> None:
    global _held
    held, _held = _held or [], None
    for record in () if drop else held:
        _handler.handle(record)


def own_the_process() -> Descriptors:
    global _descriptors
    _descriptors = Descriptors()
    atexit.register(settle)  # the first, so it runs after any that logs
    return _descriptors


def never_wait(*, results_matter: bool = False) -> None:
    """For a daemon: from now on a line that cannot be written is lost, and is counted.

    A result that matters goes to the log instead, and if it is lost there too the daemon stops.
    """
    global _results
    if _descriptors is None or _parent:
        return
    results = errors = Outbox("stderr", _descriptors.stderr)
    if not os.path.sameopenfile(_results.fileno(), errors.like.fileno()):  # or order would be lost
        results = Outbox("stdout", _results)
    _outboxes.extend((results, errors))
    last_chance = errors.stream(on_loss=lambda _: signals.stop(signal.SIGPIPE))

    def log_instead(lines: bytes) -> None:
        text = lines.decode(results.like.encoding, "replace").rstrip()
        record = log.makeRecord(log.name, logging.INFO, "", 0, "result: %s", (text,), None)
        last_chance.write(_handler.format(record) + "\n")

    _results = results.stream(log_instead if results_matter else None)
    _descriptors.stderr = errors.stream()
    if not _descriptors.is_captured:  # a user's print must not wait or fail either
        sys.stdout, sys.stderr = errors.stream(), errors.stream()


def settle() -> None:
    """Write out a daemon's last lines."""
    for outbox in _outboxes:
        outbox.settle()


def report_to(parent: TextIO) -> None:
    global _parent, _results
    _parent = _results = parent
    use_log_format("json")
    if isinstance(sys.stderr, io.TextIOWrapper):  # the parent reads a task's prints as UTF-8
        sys.stderr.reconfigure(encoding="utf-8", errors="backslashreplace")


@contextmanager
def session() -> Iterator[None]:
    """The streams and logs of one command."""
    global _results
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by the caller
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115 - it lasts as the process does
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    _results = _descriptors.stdout if _descriptors else sys.stdout
    log.handlers = [_handler]
    log.propagate = _descriptors is None  # a user's logging.basicConfig() would repeat each line
    # Someone at a terminal wants to know what a command is waiting for; a log does not.
    log.setLevel(logging.DEBUG if sys.stderr.isatty() else logging.INFO)
    use_log_format("text")
    # click prints help by itself. Through here it gets the same signs and errors as a result.
    printed = io.TextIOWrapper(io.BytesIO(), "utf-8", "backslashreplace", write_through=True)
    try:
        with redirect_stdout(printed):
            yield
        if text := printed.buffer.getvalue().decode():
            _write(text)
    finally:
        release_warnings(drop=True)


@contextmanager
def divert_prints() -> Iterator[None]:
    """Keep whatever a user's protocol or strategy writes out of the results."""
    with redirect_stdout(sys.stderr), _descriptors.diverted() if _descriptors else nullcontext():
        yield


def take_stdout() -> int:
    """The only descriptor of stdout, for a command that sends data there. Results go to stderr."""
    taken = os.dup(_results.fileno())
    for descriptor in {1, _results.fileno()}:
        os.dup2((_descriptors.stderr if _descriptors else sys.stderr).fileno(), descriptor)
    return taken


def real_path(path: str) -> str:
    return _descriptors.real_path(path) if _descriptors else path


def _write(text: str) -> None:
    try:
        with _writing:
            _results.write(legible(text, _results))
            _results.flush()
    except OSError as error:
        # Python flushes the stream once more as it exits; that must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), _results.fileno())
        raise OutputError(f"cannot write the result: {error.strerror}") from error


def emit(*lines: str) -> None:
    """Write result lines, with any control characters in them escaped."""
    _write("".join(printable(line) + "\n" for line in lines))


def emit_json(result: object) -> None:
    _write(json.dumps(result) + "\n")
