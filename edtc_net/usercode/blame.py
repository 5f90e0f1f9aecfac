"""An exception out of a user's code, as one line that names the place."""

import sys
import traceback
from contextlib import suppress
from pathlib import Path

from edtc_net.base.errors import EdtcError, TaskError
from edtc_net.usercode.imports import is_library_file, is_users_frame

# sys.exit() in a user's code must not pass for a finished run.
USER_FAULTS = (Exception, SystemExit)


def place(file: str, line: int | None) -> str:
    return f" ({Path(file).name}, line {line})"


def users_line(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not is_library_file(frame.filename)]
    return place(own[-1].filename, own[-1].lineno) if own else ""


def current_line(thread: int | None) -> str:
    """Where that thread is in a user's code now, if it is."""
    top = sys._current_frames().get(thread or 0)
    for frame, line in traceback.walk_stack(top) if top else ():
        if is_users_frame(frame):
            return place(frame.f_code.co_filename, line)
    return ""


def fault(doing: str, error: BaseException) -> TaskError:
    """One line for an exception out of a user's code."""
    if isinstance(error, EdtcError):
        return TaskError(f"{doing}: {error}")
    frames = traceback.extract_tb(error.__traceback__)[1:]
    frames = [frame for frame in frames if not is_library_file(frame.filename)] or frames
    where = place(frames[-1].filename, frames[-1].lineno) if frames else ""
    if isinstance(error, SyntaxError):  # its text has the place already
        where = ""
    text = ""
    with suppress(Exception):  # its __str__ is the user's code too
        text = str(error)[:300]
    return TaskError(f"{doing} raised {type(error).__name__}{text and ': '}{text}{where}")
