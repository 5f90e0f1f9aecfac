"""A tunnel's whole life: its connections, and what the user's commands made of it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

from edtc_net.base.terms import ROLES
from edtc_net.planning.describe import counted
from edtc_proxy.eve.moves import ACTIONS
from edtc_proxy.runs.explanation import actions_text

DIRECTIONS = {"alice": "client → service", "bob": "service → client"}

_CONNECTIONS_TOLD = 5
_STDERR_LINES = 10
_LONGEST_LINE = 200


@dataclass(frozen=True)
class Output:
    """Of a command. A service that was still running has no status."""

    status: int | None
    stdout: str
    stderr: str


@dataclass(kw_only=True)
class TunnelOutcome:
    uncoded: bool = False
    connections: list[dict[str, Any]] = field(default_factory=list)
    """Each one's JSON, in the order in which Eve met them."""
    outputs: dict[str, Output] = field(default_factory=dict)
    """By the command's key in a script: client, after or service."""

    @property
    def correct(self) -> bool:
        """Whether no false byte came out, in any connection."""
        return all(each["correct"] for each in self.connections)

    @property
    def spent(self) -> int:
        return sum(each["eve"]["spent"] for each in self.connections if each["eve"])

    @property
    def moves(self) -> dict[str, int]:
        """How often Eve took each action."""
        total = Counter(dict.fromkeys(ACTIONS, 0))
        for each in self.connections:
            total.update(each["eve"]["moves"] if each["eve"] else {})
        return dict(total)

    def as_json(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("uncoded", "correct", "spent", "moves")}
        outputs = {name: asdict(output) for name, output in self.outputs.items()}
        return own | outputs | {"connections": self.connections}

    def lines(self) -> Iterator[str]:
        """What Eve did to each connection and what came of it, and the commands' stderr."""
        told = sorted(self.connections, key=lambda each: (each["correct"], not _deeds(each)))
        for each in told[:_CONNECTIONS_TOLD]:
            lies = (
                f"a lie came out, {DIRECTIONS[role]}, at byte {each['wrong_at'][role]:,}"
                for role in ROLES
                if each["wrong_at"][role] is not None
            )
            deeds = ", and ".join(_deeds(each)) or "did nothing"
            news = [f"Eve {deeds}", *lies, f"its ending was {each['ending']}"]
            yield f"connection {each['connection']}: {'; '.join(news)}"
        if (more := len(told) - _CONNECTIONS_TOLD) > 0:
            yield f"and {counted(more, 'more connection')}"
        if not told:
            yield "no connection was made"
        for name, output in self.outputs.items():
            if output.status:
                yield f"{name}: exit status {output.status}"
            for line in output.stderr.splitlines()[-_STDERR_LINES:]:
                yield f"{name}, stderr: {line[:_LONGEST_LINE]}"


def _deeds(connection: dict[str, Any]) -> list[str]:
    return actions_text(connection["eve"]["moves"]) if connection["eve"] else []
