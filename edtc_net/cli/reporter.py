"""What a lone peer shows of each run: its progress, its confirmation and its result line."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import trio

from edtc_net.base.errors import EdtcError
from edtc_net.base.terms import PARTNER
from edtc_net.cli import console, daemon, outputs, signals
from edtc_net.cli.progress import Progress
from edtc_net.cli.watcher import Watcher
from edtc_net.party.result import PartyResult
from edtc_net.peer.answerer import Report
from edtc_net.peer.player import Player
from edtc_net.planning.describe import output_round_formula
from edtc_net.planning.plan import Plan
from edtc_net.run.setup import Setup
from edtc_net.run.trace import recording


class PeerReporter:
    """Each run's progress, trace and result line."""

    def __init__(self, setup: Setup, supervised: str | None) -> None:
        self._setup = setup
        self._has_parent = supervised is not None  # who tells the user of the result
        self._is_watched = supervised == "live"
        self._watcher: Watcher | None = None
        self._progress = Progress(setup.options.log_format == "text")
        self.stamp: Callable[[Player], dict[str, object]] = lambda _: {}
        """A daemon's additions to a run's last line."""

    def progress(self) -> dict[str, Any] | None:
        """For `edtc demo`, which draws its own view."""
        return self._watcher.report() if self._watcher else None

    @contextmanager
    def __call__(self, player: Player) -> Iterator[Report]:
        run, party, is_reported = player.name, player.party, False
        path = daemon.trace_path(self._setup.options, run)
        is_private = player.session.key is not None  # it holds what the cipher hides
        with recording(path, party.role, party.plan, {}, is_private) as trace:

            @trio.lowlevel.enable_ki_protection  # a signal must neither lose the line nor double it
            def report(result: PartyResult, error: EdtcError | None) -> int:
                nonlocal is_reported
                is_reported = True
                entry, status = self._conclude(player, result, error)
                if trace:
                    trace.write("result", {"result": entry})
                return status

            self._watcher = Watcher(party, trace) if self._is_watched else None
            party.observer, player.on_confirmed = self._watcher or trace, self._announce
            self._progress.begin(run, party)
            try:
                yield report
            except BaseException:
                signals.acknowledge()
                with suppress(EdtcError):  # what ended the run is the news
                    if not is_reported and (ending := player.salvage()):
                        report(*ending)
                raise
            finally:
                with self._progress.ending(run):
                    pass

    def _fields(self, player: Player) -> dict[str, str]:
        return {} if self._setup.options.once else {"run": player.name}

    def _announce(self, player: Player, result: PartyResult | None) -> None:
        party, fields = player.party, self._fields(player)
        if self._has_parent:
            return
        if result is None:
            undone = "the output is no longer confirmed in round %d, since Eve has overspent"
            console.log.warning(undone, party.round, extra=fields)
        elif console.is_log_read():  # the result line will say it too, so nothing waits for this
            text = outputs.output_text(result, party.plan.word_bits)
            more = "" if party.finished else f" (playing on, for {PARTNER[party.role]}'s sake)"
            console.log.info("confirmed in round %d: %s%s", party.round, text, more, extra=fields)

    def _entry(self, player: Player, result: PartyResult, error: object) -> dict[str, Any]:
        entry = result.as_json(player.party.plan.word_bits)
        return entry | {"run": player.name, "error": str(error) if error else None}

    def _conclude(
        self, player: Player, result: PartyResult, error: EdtcError | None
    ) -> tuple[dict[str, Any], int]:
        """Print the result. Gives its JSON and the exit status."""
        options, entry = self._setup.options, self._entry(player, result, error)
        with self._progress.ending(player.name):
            if error:
                console.log.error("%s", error, extra=self._fields(player))
            if (faults := outputs.faults_text(result)) and not self._has_parent:
                console.log.warning("%s", faults, extra=self._fields(player))
            if options.json:
                console.emit_json(entry | self.stamp(player))
            elif not (error and options.once and result.fingerprint is None):
                console.emit(_line(player.name, result, player.party.plan))
        return entry, error.exit_status if error else int(not result.confirmed)


def _line(run: str, result: PartyResult, plan: Plan) -> str:
    notes = [outputs.standing_text(result, plan)]
    if faults := outputs.faults_text(result):
        notes.append(faults)
    due = f"{output_round_formula(plan)} = {plan.output_round}"
    if result.stopped_early:
        notes.append(f"stopped early in round {result.rounds}, before round {due}")
    elif result.fingerprint and result.rounds < result.output_round:
        notes.append(f"cut short in round {result.rounds}, before round {due}")
    elif result.fingerprint:
        notes.append(f"output at round {result.output_round} of {plan.rounds}, where {due}")
    if result.lost_symbols:
        notes.append(f"corruptions from broken connections: {result.lost_symbols}")
    if plan.period:
        notes.append(f"corruptions from ticks with no symbol: {result.silences}")
    elif (late := result.silences - result.lost_symbols) > 0:
        notes.append(f"corruptions from silences: {late}")
    flags = {
        "the decoder hit its cap": result.capped,
        "the input was the task's sample": result.sample_input,
        "the partner's task code differs": result.task_differs,
        "no guarantee": result.guarantee == "none",
    }
    notes += [warn for warn, raised in flags.items() if raised]
    output = outputs.output_text(result, plan.word_bits)
    return f"{result.role}, run {run}: {output} ({'; '.join(notes)})"
