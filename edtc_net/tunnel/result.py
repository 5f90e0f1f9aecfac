"""What one end has to show for a connection."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

from edtc_net.base.errors import EdtcError, NetworkError
from edtc_net.base.terms import PARTNER
from edtc_net.net.monitor import DAMAGE, Counts, Monitor
from edtc_net.tunnel.core.end import End
from edtc_net.tunnel.core.plan import TUNNEL
from edtc_net.tunnel.core.streams import Mark
from edtc_net.tunnel.pump import Pump

_APPLICATION = {"alice": "the client", "bob": "the service"}


@dataclass(frozen=True, kw_only=True)
class TunnelResult:
    """The fields are the keys of an end's JSON; docs/reference/tunnel.md explains each."""

    role: str
    run: str
    ending: str
    error: str | None
    sent: int
    received: int
    rounds: int
    bytes: int
    blanks: int
    undecoded: int
    outvoted: int
    silences: int
    lost_symbols: int
    budget: int
    window: int
    guarantee: str
    assumes: list[str]
    encrypted: bool
    resent: int

    @property
    def exit_status(self) -> int:
        return NetworkError.exit_status if self.error else 0


TunnelReporter = Callable[[str, End], AbstractContextManager[Callable[[TunnelResult], None]]]
"""Is entered as a connection begins, with its name, and gives what takes its result."""


def _abort_text(mark: Mark, role: str) -> str:
    return {
        Mark.RESET: f"{_APPLICATION[role]} reset its connection",
        Mark.REFUSED: "bob could not reach the service",
        Mark.DEAD_END: f"{role}'s end of the tunnel came to a dead end",
        Mark.STOPPED: f"{role}'s end of the tunnel was stopped",
    }[mark]


def _ending(pump: Pump) -> tuple[str, str | EdtcError | None]:
    end = pump.end
    if end.dead_end and end.own_abort is Mark.DEAD_END:
        return "dead-end", f"{end.dead_end}: Eve overspent, or too many symbols were lost"
    if pump.cut and end.own_abort is not Mark.REFUSED:
        return "cut", pump.cut
    for mark, role in ((end.own_abort, end.role), (end.incoming.abort, PARTNER[end.role])):
        if mark:
            return mark.name.lower().replace("_", "-"), pump.refusal or _abort_text(mark, role)
    return "closed", None


def new_monitor() -> Monitor:
    counts = ("rounds", "bytes", "sent", "received", "lost_symbols", *DAMAGE)
    endings = ("closed", "reset", "refused", "cut", "dead-end", "stopped", "unproven")
    return Monitor(counts, endings)


def counts_of(pump: Pump, lost_symbols: int) -> Counts:
    end = pump.end
    return {
        "rounds": end.rounds,
        "bytes": pump.bytes_sent,
        "sent": end.outgoing.sent,
        "received": end.incoming.taken,
        "lost_symbols": lost_symbols,
        "blanks": end.blanks,
        "undecoded": end.undecoded,
        "outvoted": end.outvoted,
        "silences": end.silences,
        "resent": end.resent,
    }


def _assumptions(end: End, ending: str) -> list[str]:
    """What the guarantee needs. There is none if this is empty."""
    if end.session.cipher:  # Claim 46: no hash chain, and no budget
        return ["hash", "key", "cipher"]
    if end.session.key:
        return ["hash", "key"]
    return ["hash"] if end.plan.guarantee == TUNNEL and ending != "dead-end" else []


def result_of(pump: Pump, run: str, lost_symbols: int) -> TunnelResult:
    end, (ending, error) = pump.end, _ending(pump)
    assumes = _assumptions(end, ending)
    return TunnelResult(
        role=end.role,
        run=run,
        ending=ending,
        error=None if error is None else str(error),
        sent=end.outgoing.sent,
        received=end.incoming.taken - pump.destroyed,
        rounds=end.rounds,
        bytes=pump.bytes_sent,
        blanks=end.blanks,
        undecoded=end.undecoded,
        outvoted=end.outvoted,
        silences=end.silences,
        lost_symbols=lost_symbols,
        budget=end.plan.budget,
        window=end.plan.window,
        guarantee=TUNNEL if assumes else "none",
        assumes=assumes,
        encrypted=end.session.cipher is not None,
        resent=end.resent,
    )
