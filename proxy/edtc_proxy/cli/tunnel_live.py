"""The live view of `edtc tunnel demo`: bytes released and pending, votes, and Eve's window."""

from collections.abc import Iterator

from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.tunnel.core.plan import TunnelPlan
from edtc_net.tunnel.core.voting.end import VotingEnd
from edtc_proxy.cli.live import bar
from edtc_proxy.eve.tunnel.eve import TunnelEve
from edtc_proxy.runs.tunnel.judge import Connection
from edtc_proxy.runs.tunnel.outcome import DIRECTIONS

_CONNECTIONS_SHOWN = 2
_BAR_WIDTH = 25
_MARGIN = 18


def _row(label: str, *parts: str | Text | tuple[str, str]) -> Text:
    return Text.assemble(f"{label:<{_MARGIN}}", *parts)


def _stream_lines(connection: Connection, sender: str) -> Iterator[Text]:
    stream, receiver = connection.streams[sender], connection.ends.get(PARTNER[sender])
    counts = f"{stream.came_out:,} bytes released, {max(0, stream.went_in - stream.came_out):,}"
    line = _row(DIRECTIONS[sender], f"{counts} pending")
    if (wrong_at := connection.wrong_at(sender)) is not None:
        line.append(f"; A LIE got through at byte {wrong_at:,}", "bold red")
    yield line
    if isinstance(receiver, VotingEnd):
        needed = receiver.ballot.threshold + 1
        first, second, *_ = (*receiver.ballot.standing, 0, 0)
        rival = f"; a rival has {second}" if second else ""
        votes = bar(first, needed, _BAR_WIDTH, "green")
        yield _row("  next message", votes, f" {first} of {needed} votes{rival}")


def _eve_lines(eve: TunnelEve) -> Iterator[Text]:
    ledger = eve.ledger
    ages = ledger.ages
    marked = {_BAR_WIDTH - 1 - age * _BAR_WIDTH // ledger.span for age in ages}
    window = "".join("×" if at in marked else "·" for at in range(_BAR_WIDTH))
    yield _row("Eve", (window, "red"), f" {len(ages)} of {ledger.budget} corruptions in her window")
    axis = f"{ledger.span:,} rounds ago".ljust(_BAR_WIDTH - len("now")) + "now"
    yield _row("", (axis, "dim"), f" ({ledger.spent:,} in the whole run)")


class TunnelView:
    def __init__(self, plan: TunnelPlan, connections: dict[str, Connection]) -> None:
        self._plan = plan
        self._connections = connections

    def lines(self) -> Iterator[Text]:
        plan, connections = self._plan, list(self._connections.values())
        rule = f"K = {plan.budget} corruptions in any W = {plan.window} rounds"
        yield Text(f"The tunnel is set to survive {rule}.", "bold")
        yield Text("A message is pending until it has enough votes. Then its bytes are released.")
        for connection in connections[-_CONNECTIONS_SHOWN:]:
            round = len(connection.eve.history["alice"]) if connection.eve else 0
            yield Text("")
            yield Text(f"run {connection.name}, round {round:,}", "cyan")
            for sender in ROLES:
                yield from _stream_lines(connection, sender)
            if isinstance(connection.eve, TunnelEve):
                yield from _eve_lines(connection.eve)
        if (more := len(connections) - _CONNECTIONS_SHOWN) > 0:
            yield Text(f"and {more:,} more")
        if not connections:
            yield Text("waiting for a client; --pace 0.02 slows a connection down to watch", "dim")

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        for line in self.lines():
            line.truncate(options.max_width)
            yield line
