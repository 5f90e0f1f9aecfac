"""A whole run as three real processes, which never outlive this one."""

import json
import logging
import os
import re
import secrets
import signal
import socket
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from fractions import Fraction
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

import trio

from edtc_net.base.errors import InternalError, NetworkError, TaskError
from edtc_net.base.values import Address
from edtc_net.cli.supervision import Orders, packed
from edtc_net.planning.options import PARTY, PROGRAMS, plain
from edtc_net.run.inputs import read_input
from edtc_net.run.loading import commands_of
from edtc_net.tasks.talk.command import users_environment
from edtc_proxy.runs.endings import Ending, crash
from edtc_proxy.runs.outcome import RunResult
from edtc_proxy.runs.participants import LOOPBACK, Listening, Participant, judged_run
from edtc_proxy.runs.scenario import Scenario

log = logging.getLogger("edtc")

OnProgress = Callable[[str, dict[str, Any]], None]
StandIn = Callable[[dict[str, Any]], Participant]
"""Makes a participant from the options that our own process would get in its role."""

_DRAIN_SECONDS = 10
_ABOUT_THE_LINK = re.compile("to resume|resumed in|after the output was confirmed")  # it is judged
_EVES = ("attack", "seed", "budget", "pace", "max_memory", "decoder", "move_timeout")
_FAULTS = {kind.exit_status: kind for kind in (TaskError, NetworkError, InternalError)}


def _understudy(scenario: Scenario) -> dict[str, Any]:
    """With --eve-input she gets the protocol, but neither party's input or coins."""
    options = scenario.options
    if options.eve_input is None:
        return {}
    names = plain(options, (*PARTY, *PROGRAMS, "eve_input")).keys() - {"coins"}
    chosen = {name: getattr(options, name) for name in names}
    if scenario.setup.task.reads_file:
        chosen["eve_input"] = read_input(options.eve_input)
    return chosen


def _options(scenario: Scenario, role: str) -> dict[str, Any]:
    """Each process is told what a lone one would be, and a peer only what is its own."""
    options = scenario.options
    chosen = scenario.timeouts
    if role == "eve":
        return chosen | _understudy(scenario) | {name: getattr(options, name) for name in _EVES}
    # A default must stay unsaid: beside --corruptions, even the usual rho would be a clash.
    chosen |= {name: getattr(options, name) for name in plain(options, PARTY)}
    chosen |= {"input": getattr(options, f"{role}_input"), "exec": commands_of(options)[role]}
    chosen |= {"move_timeout": scenario.move_timeout, "encrypt": options.encrypt}
    if chosen["input"] is not None and scenario.setup.task.reads_file:
        chosen["input"] = read_input(chosen["input"])  # it may be a pipe, or this process's stdin
    if role == "alice":
        chosen |= {"skew": Fraction(0), "silence": scenario.silence}
    return chosen


class _Child:
    """A participant that is our own `edtc ROLE`."""

    def __init__(self, role: str, options: dict[str, Any], progress: OnProgress | None) -> None:
        self.role = role
        self._options = options
        self._progress = progress
        self._report: dict[str, Any] | None = None
        self._complaint: dict[str, Any] = {}

    async def __call__(self, target: Address | None, listening: Listening) -> Ending:
        if target:
            self._options["connect"] = target
        if self.role == "alice":
            return self._ending(await self._run(None))
        try:  # it is bound here and inherited, so there is no race for it and no wait
            listener = socket.create_server(LOOPBACK)
        except OSError as error:
            raise NetworkError(f"cannot listen on 127.0.0.1: {error.strerror}") from None
        with listener:
            listening(Address(*listener.getsockname()))
            return self._ending(await self._run(listener.fileno()))

    async def _start(self, line: int, listener: int | None) -> trio.Process:
        descriptors = {"--supervised": line, "--listen-fd": listener}
        given = {flag: number for flag, number in descriptors.items() if number is not None}
        # -P: a user's own files in this folder must not shadow a package.
        command = [sys.executable, "-P", "-m", "edtc_net", self.role, "--json"]
        try:
            return await trio.lowlevel.open_process(
                command + [f"{flag}={number}" for flag, number in given.items()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=list(given.values()),
                env=users_environment(),
                start_new_session=True,  # Ctrl-C is for the parent, which then ends them
            )
        except OSError as error:
            raise NetworkError(f"cannot start {self.role}: {error.strerror}") from None

    async def _talk(self, line: trio.SocketStream) -> None:
        with suppress(trio.BrokenResourceError):  # a child that died is reported by its status
            await line.send_all(packed(Orders(self._options, self._progress is not None)))
            await _each_line(line, self._on_entry)

    async def _run(self, listener: int | None) -> int:
        ours, far = socket.socketpair()  # the child's end must block
        with trio.socket.from_stdlib_socket(ours) as near:
            with far:
                process = await self._start(far.fileno(), listener)
            assert process.stdout is not None
            try:
                async with trio.open_nursery() as nursery:
                    nursery.start_soon(self._talk, trio.SocketStream(near))
                    nursery.start_soon(_each_line, process.stdout, self._on_print)
                    status = await process.wait()
                    _kill_group(process.pid)  # whatever a task has started holds the pipes open
                    nursery.cancel_scope.deadline = trio.current_time() + _DRAIN_SECONDS
                return status
            finally:
                if process.returncode is None:
                    _kill_group(process.pid)
                with trio.CancelScope(shield=True):
                    await process.wait()
                    await process.stdout.aclose()

    def _on_print(self, line: str) -> None:
        log.info("%s: %s", self.role, line)

    def _on_entry(self, line: str) -> None:
        entry = _entry(line)
        if self._progress and "progress" in entry:
            self._progress(self.role, entry["progress"])
        elif entry.get("role") == self.role:
            self._report = entry
        elif entry.get("level") == "error":
            self._complaint = entry
        elif "message" in entry:
            warns = entry["level"] == "warning" and not _ABOUT_THE_LINK.search(entry["message"])
            log.log(
                logging.WARNING if warns else logging.INFO, "%s: %s", self.role, entry["message"]
            )

    def _ending(self, status: int) -> Ending:
        role, error = self.role, None
        if (text := self._complaint.get("message")) and status in _FAULTS:
            error = _FAULTS[status](text if text.startswith(role) else f"{role}: {text}")
            error.is_consequence = self._complaint.get("is_consequence", False)
        elif self._report is None:
            error = crash(role, status)
        return Ending(role, status, self._report, error)


def _entry(line: str) -> dict[str, Any]:
    """Empty for a line that a dying process cut off."""
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return entry if isinstance(entry, dict) else {}


def _kill_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


async def _each_line(stream: Any, handle: Callable[[str], None]) -> None:
    pending = bytearray()
    async for data in stream:
        pending += data
        if b"\n" in data:
            *lines, pending = pending.split(b"\n")
            for line in lines:
                handle(line.decode(errors="replace"))
    if pending:
        handle(pending.decode(errors="replace"))


async def run_as_processes(
    scenario: Scenario,
    progress: OnProgress | None = None,
    extras: Mapping[str, Mapping[str, str | Path]] | None = None,
    stand_ins: Mapping[str, StandIn] = {},
) -> RunResult:
    """`extras` are more options for each role, such as where it writes its trace."""
    scenario.rehearse()  # a faulty task fails here, before anything has started
    options = {role: _options(scenario, role) for role in ("bob", "eve", "alice")}
    for role, more in (extras or {}).items():
        options[role] |= {name: str(value) for name, value in more.items()}
    with ExitStack() as stack:
        if scenario.options.keyed:
            file = stack.enter_context(NamedTemporaryFile(prefix="edtc-", buffering=0))
            file.write(secrets.token_hex(32).encode())
            options["alice"]["key_file"] = options["bob"]["key_file"] = file.name
        cast = {
            role: stand_ins[role](given) if role in stand_ins else _Child(role, given, progress)
            for role, given in options.items()
        }
        return await judged_run(scenario, cast)
