"""A user's command as Alice or Bob. docs/reference/testing.md has its contract."""

import json
from functools import cached_property, partial
from math import inf
from typing import Any

import trio

from edtc_net.base.errors import InputError, NetworkError, first_cause, quoted
from edtc_net.base.terms import ROLES
from edtc_net.base.values import Address
from edtc_net.base.words import fingerprint
from edtc_net.net.sockets import address_of, listen
from edtc_net.peer.agreement import plan_as_json
from edtc_net.run.inputs import read_input
from edtc_net.run.keyfile import read_key
from edtc_net.tasks.talk.command import Command
from edtc_net.wire.keys import Key
from edtc_proxy.peers.hellos import Hellos
from edtc_proxy.peers.shadow import Audit, audit
from edtc_proxy.peers.tap import Call, Tap
from edtc_proxy.runs.commands import Running, free_address, running
from edtc_proxy.runs.endings import Ending, ending_text
from edtc_proxy.runs.participants import LOOPBACK, Listening, Participant
from edtc_proxy.runs.scenario import Scenario
from edtc_proxy.scripts.script import words_in
from edtc_proxy.scripts.trials import Skipped

CONTRACT_VERSION = 1
DECLINES = 77  # as in Automake

_LOOK_SECONDS = 0.02
_DRAIN_SECONDS = 5


def input_text(scenario: Scenario, role: str) -> str:
    task, given = scenario.setup.task, getattr(scenario.options, f"{role}_input")
    if given is None:
        given = task.samples[ROLES.index(role)]
    elif task.reads_file:
        given = read_input(given).value
    try:
        return given.decode() if isinstance(given, bytes) else "" if given is None else str(given)
    except UnicodeDecodeError:
        raise InputError(f"{role}'s peer is given its input as text, and it is not UTF-8") from None


class UsersPeer:
    """For one run. Afterwards, however that ended, it can say what became of the command."""

    def __init__(
        self, role: str, command: Command, text: str, scenario: Scenario, timeout: float
    ) -> None:
        self.role = role
        self.name = f"{role}'s peer"
        self.process = Running(self.name, command)
        self.fault: str | None = None
        """Why it gave no result, in words that follow its name."""
        self.printed: dict[str, Any] = {}
        self.measured: dict[str, Any] = {}
        """The keys of a party's result that do not rest on its own word."""
        self._command = command
        self._text = text
        self._scenario = scenario
        self._timeout = timeout
        self._key: Key | None = None
        self._calls: list[Call] = []
        self._has_left = trio.Event()

    @cached_property
    def audit(self) -> Audit:
        return audit(self._scenario, self.role, self._key, self._calls)

    async def outlived(self) -> None:
        """Raises if our own peer is still there long after this one has left.

        A Bob with a key waits for ever for a caller who can prove it.
        """
        await self._has_left.wait()
        await trio.sleep(self._timeout + self._scenario.attack.reconnect_timeout)
        hint = "; perhaps none of its frames opened under the key" * bool(self._key)
        self.fault = f"exited, but its partner did not take that for a finished run{hint}"
        raise NetworkError(self.fault)

    def stand_in(self, options: dict[str, Any]) -> Participant:
        self._key = read_key(options.get("key_file"))
        return partial(self._play, options.get("key_file"))

    async def _play(self, key_file: str | None, eve: Address | None, ready: Listening) -> Ending:
        try:
            tap = await self._run(key_file, eve, ready)
            transcript = self._transcript(tap)
        except Exception as raised:
            if not isinstance(error := first_cause(raised), NetworkError | Skipped):
                raise
            if self.process.status == DECLINES:
                error = Skipped(f"does not play these terms (status {DECLINES})")
            if isinstance(error, Skipped):
                raise Skipped(f"{self.name} {error}") from None
            self.fault = None if str(error).startswith(self.name) else str(error)
            raise error from None
        self.measured = {
            "role": self.role,
            "transcript": transcript,
            "fingerprint": None if transcript is None else fingerprint(transcript),
            "rounds": tap.sent,
            "bytes": tap.bytes_sent,
            "silences": self.audit.silences,
            "lost_symbols": max(0, sum(len(call.hellos) == 2 for call in tap.calls) - 1),
            "encrypted": self.audit.is_encrypted,
        }
        self._has_left.set()
        # Or the judge would take a wrong move of the peer's for a task that is not deterministic.
        is_wrong = transcript not in (None, self._scenario.truth)
        return Ending(self.role, 0, self.measured | {"task_differs": is_wrong})

    async def _run(self, key_file: str | None, eve: Address | None, ready: Listening) -> Tap:
        scenario, (listener, *_) = self._scenario, await listen(LOOPBACK)
        hellos = Hellos(self.role, scenario.setup, self._key)
        tap: Tap = Tap(self.role, scenario.plan, lambda call: hellos.check(call, tap.sent > 0))
        self._calls = tap.calls
        async with listener:
            onward, near = eve or free_address(), address_of(listener)
            orders = {
                "version": CONTRACT_VERSION,
                "role": self.role,
                "address": str(near if eve else onward),
                "input": self._text,
                "plan": plan_as_json(scenario.setup),
                "key_file": key_file,
            }
            line = json.dumps(orders).encode() + b"\n"
            async with running(self.name, self._command, line) as self.process:
                if not eve:
                    await self.process.listening(onward, self._timeout)
                    ready(near)
                async with trio.open_nursery() as nursery:
                    nursery.start_soon(trio.serve_listeners, partial(tap.relay, onward), [listener])
                    await self._watch(tap)
                    nursery.cancel_scope.cancel()
        return tap

    async def _watch(self, tap: Tap) -> None:
        """Until it has exited, and its last frames have gone on."""
        while not self.process.has_ended:
            if complaint := self._overdue(tap):
                raise NetworkError(f"{complaint} (--peer-timeout is {self._timeout:g} s)")
            await trio.sleep(_LOOK_SECONDS)
        if status := await self.process.finished(inf):
            raise NetworkError(ending_text(status))
        with trio.move_on_after(_DRAIN_SECONDS):
            while tap.is_connected:
                await trio.sleep(_LOOK_SECONDS)

    def _overdue(self, tap: Tap) -> str | None:
        """One that waits for its partner gets twice as long, so that the right one is named."""
        scenario, now = self._scenario, trio.current_time()
        patience = self._timeout + (scenario.attack.outage or 0) + 2 * scenario.plan.period
        if tap.owes_since is not None:
            if now - tap.owes_since < patience:
                return None
            if not tap.calls:
                return "did not connect"
            if tap.is_connected:
                return f"hung after {tap.sent:,} symbols, when it was its turn"
            return f"neither resumed the run nor exited, after {tap.sent:,} symbols"
        patience += scenario.attack.stalling + 2 * scenario.options.pace
        if not tap.sent or now - tap.moved_at < 2 * patience:
            return None
        if not tap.is_connected:
            return "did not exit once the run was over"
        if self.role == "alice":
            return f"sent nothing after symbol {tap.sent:,} went unanswered; she needs a timer"
        return None

    def _transcript(self, tap: Tap) -> list[int] | None:
        if not any(len(call.hellos) == 2 for call in tap.calls) or not tap.sent:
            raise NetworkError("exited before it had sent a symbol")
        last = self.process.stdout.strip().rpartition("\n")[2].removeprefix("\ufeff")
        try:
            printed = json.loads(last, parse_constant=str)
            words = printed["transcript"]
        except (ValueError, RecursionError, TypeError, KeyError):
            shown = f"its last line is {quoted(last)}" if last else "its stdout is empty"
            raise NetworkError(f"printed no JSON object with a transcript: {shown}") from None
        self.printed = printed
        numbers = words_in(words)
        if numbers is None and words is not None:
            raise NetworkError(f"printed a transcript that is no list of words: {quoted(words)}")
        return numbers
