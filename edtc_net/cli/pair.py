"""`edtc pair alice` and `edtc pair bob`."""

from typing import Any

import click

from edtc_net.base.errors import EdtcError, InputError
from edtc_net.base.terms import PARTNER
from edtc_net.base.warnings import doubt
from edtc_net.cli import console, daemon
from edtc_net.cli.flags import gather, with_options
from edtc_net.cli.peers import play_alice, play_bob
from edtc_net.cli.reporter import PeerReporter
from edtc_net.party.result import PartyResult
from edtc_net.peer.pairing import DEFAULT_CORRUPTIONS, Pairing
from edtc_net.peer.player import Player
from edtc_net.run.trace import check_trace_path

_OPTIONS = ("out", "corruptions", "period", "strict", *daemon.TIMEOUTS, *daemon.REPORTING)
_HELP = {"corruptions": f"The corrupted symbols to survive.  [default: {DEFAULT_CORRUPTIONS}]"}


class _PairingReporter(PeerReporter):
    def __init__(self, role: str, flags: dict[str, Any]) -> None:
        options = gather(flags)
        if options.out is None:
            raise InputError("--out FILE is required")
        if options.trace is not None:
            check_trace_path(options.trace)
        if options.corruptions == 0:
            doubt("with --corruptions 0, one forged symbol gives Eve the key", options.strict)
        self.pairing = Pairing(role, options, options.out)
        super().__init__(self.pairing.setup, supervised=None)

    def _announce(self, player: Player, result: PartyResult | None) -> None:
        """A public key is no news."""

    def _conclude(
        self, player: Player, result: PartyResult, error: EdtcError | None
    ) -> tuple[dict[str, Any], int]:
        options, partner, check = self._setup.options, PARTNER[result.role], None
        try:
            check = None if error else self.pairing.conclude(result)
        except EdtcError as failure:
            error = failure
        cure = f"no key was made here, so if {partner} has one, delete that file and pair again"
        text = error and f"{error}; {cure}"
        entry = self._entry(player, result, text) | {"check": check}
        with self._progress.ending(player.name):
            if text:
                console.log.error("%s", text)
            if options.json:
                console.emit_json(entry)
            elif check:
                console.emit(f"check {check}")
                advice = f"delete it unless {partner}'s check is the same in every digit"
                console.emit(f"the key is in {options.out}; {advice}")
        return entry, error.exit_status if error else 0


@click.command()
@with_options("connect", *_OPTIONS, "connect_timeout", "hello_timeout", "silence", helps=_HELP)
def alice(**flags: Any) -> int:
    """Connect to Bob, or to Eve, and write the key."""
    reporter = _PairingReporter("alice", flags)
    return play_alice(reporter.pairing.setup, reporter.pairing.assignment, reporter)


@click.command()
@with_options("listen", *_OPTIONS, "hello_timeout", helps=_HELP)
def bob(**flags: Any) -> int:
    """Wait for one Alice, and write the key."""
    reporter = _PairingReporter("bob", flags)
    return play_bob(reporter.pairing.setup, reporter.pairing.assignment, reporter)
