"""A limit on the time that one call into a user's Python code may take, in any thread.

A watcher raises Overrun in the thread that is late. That ends any loop, and in the main thread a
sleep or a blocked system call too. Any other thread can have a deputy make its calls, and leave the
deputy behind if that is stuck. Nothing ends a call into a C library that holds Python's lock.
A loop in the main thread that swallows every Overrun can be ended only with its process.
"""

import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from math import inf
from time import monotonic, sleep
from typing import TypeVar

from edtc_net.base.errors import TaskError
from edtc_net.usercode.blame import current_line, users_line
from edtc_net.usercode.threads import CallThread, Launch

Result = TypeVar("Result")

_TICK_SECONDS = 0.05
_IDLE_TICKS = 20  # after which the watcher leaves, until it is needed again
_LONGEST_GAP = 0.25
_AGAIN_SECONDS = 0.5  # a bare `except:` can swallow the first Overrun
_MOST_SWALLOWED = 3
_STUCK_SECONDS = 0.5  # past its limit, after which a deputy is left behind
_NUDGE = signal.SIGURG  # ignored by default, so nobody misses it


class Overrun(BaseException):
    """Not an Exception, so that a user's `except Exception` lets it through."""

    def __init__(self, line: str = "") -> None:
        """Python makes it in the thread that is late, so this counts those that got there."""
        self._line = line
        if _is_main(threading.get_ident()):
            _watcher.raised_in_main += 1

    def as_fault(self, doing: str, seconds: float | None) -> TaskError:
        line = self._line or users_line(self)
        return TaskError(f"{doing} took more than {seconds:g} s{line}; see --move-timeout")


class Countdown:
    """To be looked at often. A long gap between looks is a stall of ours, such as Ctrl-Z, which
    must not pass for a hang of the user's code: on the true path that would end the run."""

    __slots__ = ("_left", "_looked")

    def __init__(self, seconds: float) -> None:
        self._left, self._looked = seconds, monotonic()

    def is_over(self) -> bool:
        before, self._looked = self._looked, monotonic()
        self._left -= min(self._looked - before, _LONGEST_GAP)
        return self._left < 0


def _wake(*_: object) -> None:
    """Entering any Python function delivers a pending Overrun."""


class _Watcher:
    def __init__(self) -> None:
        self.last_resort: Callable[[TaskError], object] | None = None
        self.raised_in_main = 0
        self._limit_in_main = 0.0
        self.reset()

    def reset(self) -> None:
        self._lock = threading.Lock()
        self._countdowns: dict[int, Countdown] = {}
        self._watching = False

    def arm(self, thread: int, seconds: float) -> None:
        with self._lock:
            self._countdowns[thread] = Countdown(seconds)
            if _is_main(thread):
                self.raised_in_main, self._limit_in_main = 0, seconds
            if not self._watching:
                self._watching = True
                if _is_main(thread) and signal.getsignal(_NUDGE) == signal.SIG_DFL:
                    signal.signal(_NUDGE, _wake)
                threading.Thread(target=self._watch, name="edtc time limit", daemon=True).start()

    def disarm(self, thread: int) -> None:
        with self._lock:
            self._countdowns.pop(thread, None)
        _wake()

    def _watch(self) -> None:
        idle = 0
        while True:
            sleep(_TICK_SECONDS)
            with self._lock:
                idle = 0 if self._countdowns else idle + 1
                if idle > _IDLE_TICKS:
                    self._watching = False
                    return
                for thread, countdown in self._countdowns.items():
                    if countdown.is_over():
                        if _is_main(thread) and self.raised_in_main >= _MOST_SWALLOWED:
                            self._give_up(thread)
                        _interrupt(thread)
                        self._countdowns[thread] = Countdown(_AGAIN_SECONDS)

    def _give_up(self, thread: int) -> None:
        if self.last_resort:
            doing = "a call that swallows every exception"
            self.last_resort(Overrun(current_line(thread)).as_fault(doing, self._limit_in_main))


def _is_main(thread: int) -> bool:
    return thread == threading.main_thread().ident


def _interrupt(thread: int) -> None:
    import ctypes

    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(Overrun))
    if _is_main(thread) and signal.getsignal(_NUDGE) is _wake:
        signal.pthread_kill(thread, _NUDGE)


_watcher = _Watcher()
os.register_at_fork(after_in_child=_watcher.reset)


def set_last_resort(end_the_process: Callable[[TaskError], object]) -> None:
    _watcher.last_resort = end_the_process


class _ThisThread(threading.local):
    deputy: CallThread | None = None


_this = _ThisThread()


def appoint_deputy(launch: Launch) -> None:
    """From now on, one other thread makes every call that this one gives to `within`."""
    _this.deputy = CallThread("edtc moves", launch)


def dismiss_deputy() -> None:
    """Before this thread goes back to a pool."""
    _this.deputy = None


def deputy() -> object:
    """It changes when a thread is left behind, with whatever was bound to that thread."""
    return _this.deputy


def within(seconds: float | None, function: Callable[..., Result], *arguments: object) -> Result:
    """The function's result, or Overrun. With None there is no limit."""
    if _this.deputy:
        call: Future[Result] = _this.deputy.submit(within, seconds, function, *arguments)
        countdown = Countdown(inf if seconds is None else seconds + _STUCK_SECONDS)
        while not wait([call], _TICK_SECONDS).done:
            if countdown.is_over():
                line = current_line(_this.deputy.calls.thread)
                appoint_deputy(_this.deputy.launch)
                raise Overrun(line)
        return call.result()
    if seconds is None:
        return function(*arguments)
    thread = threading.get_ident()
    try:
        _watcher.arm(thread, seconds)
        return function(*arguments)
    finally:
        try:
            _watcher.disarm(thread)
        except Overrun:  # it came as the function returned
            _watcher.disarm(thread)
