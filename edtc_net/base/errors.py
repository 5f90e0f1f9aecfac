"""Faults that a user can act on. Each is one line of text and an exit status."""

import errno
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from unicodedata import normalize


class EdtcError(Exception):
    """The base of every error that edtc raises on purpose."""

    exit_status = 2
    is_consequence = False
    """Whether it is only what one process sees of a failure in another."""


class InputError(EdtcError):
    """A bad option, file or input on this side."""


class TaskError(EdtcError):
    """A user's protocol or strategy raised, or returned something illegal."""


class DeadEnd(TaskError):
    """The votes went to a branch on which the protocol fails. Past her budget Eve can cause it."""


class OutputError(EdtcError):
    """Results cannot be written to stdout, so the command must stop."""


class NetworkError(EdtcError):
    """The link or the partner failed."""

    exit_status = 3


class InternalError(EdtcError):
    """An exception that nobody foresaw. Its status is sysexits' own for a fault in the software."""

    exit_status = 70


SHORTAGES = (errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ENOSPC, errno.EDQUOT, errno.EAGAIN)


def unforeseen(error: BaseException) -> EdtcError:
    if isinstance(error, MemoryError):
        return EdtcError("this machine ran out of memory")
    if isinstance(error, OSError) and error.errno in SHORTAGES:
        return EdtcError(f"a limit of this machine was reached: {error.strerror}")
    frames = traceback.extract_tb(error.__traceback__)
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    text = traceback.format_exception_only(error)[-1].strip()[:300]
    return InternalError(f"unforeseen {text}{place}; EDTC_TRACEBACK=1 shows how it came about")


def printable(text: str) -> str:
    """Escape whatever could move a terminal's cursor or start a second log line."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def quoted(value: object, limit: int = 60) -> str:
    """A short, safe rendering of a value that came from a user or a peer."""
    try:
        text = printable(repr(value))
    except (ValueError, RecursionError):  # an integer too long, or a value too deep, to print
        return f"a huge {type(value).__name__}"
    return text if len(text) <= limit else text[: limit - 3] + "..."


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among `valid`, with one that is, if it is near."""
    names = list(valid)
    text = name[:100] if isinstance(name, str) else quoted(name)
    near = get_close_matches(normalize("NFKC", text).lower(), names, n=1)
    guess = f"; did you mean {near[0]!r}?" if near else ""
    listing = f" (valid: {', '.join(names)})" if len(names) <= 16 else ""
    return InputError(f"unknown {kind} {quoted(name)}{guess}{listing}")


def first_cause(error: BaseException) -> BaseException:
    """The exception that matters inside the groups that trio's nurseries raise."""
    if not isinstance(error, BaseExceptionGroup):
        return error
    causes = [first_cause(inner) for inner in error.exceptions]
    return next((cause for cause in causes if isinstance(cause, KeyboardInterrupt)), causes[0])


@contextmanager
def ungrouped(kind: type[BaseException] = BaseException) -> Iterator[None]:
    """Raise a group's first cause in its place, if it is of this kind."""
    try:
        yield
    except BaseExceptionGroup as group:
        if isinstance(cause := first_cause(group), kind):
            raise cause from cause.__cause__
        raise
