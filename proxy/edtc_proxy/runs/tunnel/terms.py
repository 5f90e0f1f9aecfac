"""What a test of a tunnel is given: its options, and the user's commands."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from edtc_net.base.errors import InputError
from edtc_net.base.values import Address
from edtc_net.planning.options import ATTACK
from edtc_net.tasks.talk.command import Command, split

JUDGED_TUNNEL = (
    *("forward", "corruptions", "window", *ATTACK, "keyed", "key_file", "encrypt", "uncoded"),
    *("pace", "silence", "connect_timeout", "reconnect_timeout", "idle_timeout", "max_connections"),
    *("strict", "trace"),
)
"""The options of a tunnel whose judge holds both ends."""

PORT = "{port}"
TITLES = {"service": "the service", "client": "the client", "after": "the after command"}


@dataclass(frozen=True)
class Commands:
    lines: Mapping[str, str] = field(default_factory=dict)
    """By the keys of TITLES."""
    folder: str = "."
    timeout: float = 30

    def command(self, name: str, port: int) -> Command:
        """The port goes in after the line is split into words, and nothing else does."""
        words = split(TITLES[name], self.lines[name], self.folder)
        return Command([word.replace(PORT, str(port)) for word in words], self.folder, {})

    def check(self, forward: Address | None) -> None:
        if ("service" in self.lines) == (forward is not None):
            raise InputError("give either service, a command to start, or forward, an address")
        if forward and not forward.port:
            raise InputError("forward needs a port from 1 to 65535")
        for name, line in self.lines.items():
            self.command(name, 0)
            if PORT not in line and name != "after":
                raise InputError(f"{name}: the command must have {PORT} in it, for its port")
