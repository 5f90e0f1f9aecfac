"""SIGTERM and SIGHUP act as Ctrl-C.

A peer or a daemon is cancelled between two steps of its event loop, where nothing is half done.
Only if the loop is held up, as by a slow move, is KeyboardInterrupt raised where it stands. If a
user's code swallows that, the process ends with no clean-up.
"""

import _thread
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from edtc_net.usercode.blame import current_line

log = logging.getLogger("edtc")

_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_CLEAN_UP_SECONDS = 2  # `timeout`, service managers and people often send a signal twice
_HELD_UP_SECONDS = 0.25
_SWALLOWED_SECONDS = 3

_is_ours = False  # not inside another program, such as a test
_ignored_at_start: set[signal.Signals] = set()
_received: signal.Signals | None = None
_deaf_until = 0.0
_trios_handler: Any = None
_ask_the_loop: Callable[[], None] | None = None
_is_heard = False


def _interrupt(number: int, frame: object) -> None:
    global _received, _deaf_until, _ask_the_loop
    if not _deaf_until:
        _thread.start_new_thread(_outlast_users_code, ())  # it takes no lock, as Thread does
    _received = _received or signal.Signals(number)
    _forget_the_wakeup_descriptor()
    if time.monotonic() < _deaf_until:
        return
    _deaf_until = time.monotonic() + _CLEAN_UP_SECONDS
    ask, _ask_the_loop = _ask_the_loop, None
    if ask:
        ask()
        _thread.start_new_thread(_insist, (number,))
    elif _trios_handler:
        _trios_handler(signal.SIGINT, frame)
    else:
        signal.raise_signal(signal.SIGINT)


def _send_again(number: int) -> None:
    global _deaf_until
    _deaf_until = time.monotonic()
    signal.pthread_kill(threading.main_thread().ident or 0, number)


def _insist(number: int) -> None:
    time.sleep(_HELD_UP_SECONDS)
    if not _is_heard:
        _send_again(number)


def _outlast_users_code() -> None:
    """A bare `except:` swallows KeyboardInterrupt, perhaps every time."""
    time.sleep(_SWALLOWED_SECONDS)
    for is_last in (False, True):
        while not (line := current_line(threading.main_thread().ident)):
            time.sleep(_HELD_UP_SECONDS)
        if _is_heard or not _is_ours:
            return
        if is_last:
            log.warning("stopped by %s, which your code swallowed%s", stop_signal().name, line)
            os._exit(128 + stop_signal())
        _send_again(signal.SIGTERM)
        time.sleep(_CLEAN_UP_SECONDS)


def acknowledge() -> None:
    """If a stop was asked for, the clean-up has begun, and may take its time."""
    global _is_heard
    _is_heard = _deaf_until > 0


def stop(reason: signal.Signals) -> None:
    """From any thread: act as if that signal had come."""
    global _received
    is_first, _received = _received is None, _received or reason
    if is_first and _is_ours:
        if threading.current_thread() is threading.main_thread():
            _interrupt(signal.SIGTERM, None)
        else:
            os.kill(os.getpid(), signal.SIGTERM)


def _forget_the_wakeup_descriptor() -> None:
    """trio closes it before it tells Python, and a signal in between would print a traceback."""
    signal.set_wakeup_fd(-1)


def stop_on_signals() -> None:
    global _is_ours
    _is_ours = True
    _ignored_at_start.update(each for each in _STOPS if signal.getsignal(each) == signal.SIG_IGN)
    # A shell starts background jobs with SIGINT ignored, and they must still be stoppable.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, _interrupt)
    if signal.SIGHUP not in _ignored_at_start:  # nohup asks to stay
        signal.signal(signal.SIGHUP, _interrupt)


def live_as_a_child(on_hang_up: Callable[[], None]) -> None:
    """Inside `stopping_gently`. What the parent ignores stays ignored, as sftp's Ctrl-C must."""
    if _is_ours:
        signal.signal(signal.SIGHUP, lambda *_: on_hang_up())
        for number in _ignored_at_start:
            signal.signal(number, signal.SIG_IGN)


@contextmanager
def stopping_gently(
    call_soon: Callable[[Callable[[], None]], None], cancel: Callable[[], None]
) -> Iterator[None]:
    """Around trio's main task. A signal has the loop call `cancel`, and is raised after that."""
    global _trios_handler, _ask_the_loop

    def hear() -> None:
        acknowledge()
        cancel()

    if not _is_ours:
        yield
        return
    _trios_handler, _ask_the_loop = signal.getsignal(signal.SIGINT), lambda: call_soon(hear)
    try:
        signal.signal(signal.SIGINT, _interrupt)
        yield
    finally:
        _forget_the_wakeup_descriptor()
        signal.signal(signal.SIGINT, _trios_handler)
        _trios_handler = _ask_the_loop = None
    if _received:
        raise KeyboardInterrupt


def ignore_from_now_on() -> None:
    """The status is decided, and one more signal could only add a traceback."""
    global _is_ours
    if not _is_ours:
        return
    report = sys.unraisablehook  # Python complains of a signal that came as its handler was changed
    sys.unraisablehook = lambda fault: "race condition" in str(fault.exc_value) or report(fault)
    signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
    # Another thread may still take one. A handler would be reset to the default during the exit.
    for number in _STOPS:
        signal.signal(number, signal.SIG_IGN)
    _is_ours = False


def is_stopping() -> bool:
    return _received is not None


def stop_signal() -> signal.Signals:
    return _received or signal.SIGINT
