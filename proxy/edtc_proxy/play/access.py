"""Who may talk to the server. A browser lets any site send requests to the user's own machine."""

import re
import secrets
import socket
from dataclasses import dataclass
from ipaddress import ip_address

from edtc_net.base.errors import quoted
from edtc_net.base.values import Address

_HOST = re.compile(r"(?:([\w.-]+)|\[([0-9a-f:.]+)\])(?::[0-9]{0,5})?", re.ASCII)


def _is_address(host: str, loopback: bool) -> bool:
    try:
        return ip_address(host).is_loopback or not loopback
    except ValueError:
        return False


@dataclass(frozen=True)
class Access:
    names: frozenset[str]
    token: str | None
    """None on loopback, where only this machine's own programs can connect."""

    @classmethod
    def to(cls, asked: Address, bound: list[Address]) -> "Access":
        names = {"localhost", asked.host.lower()}
        if all(_is_address(each.host, loopback=True) for each in bound):
            return cls(frozenset(names), None)
        return cls(frozenset({*names, socket.gethostname().lower()}), secrets.token_urlsafe(16))

    def url(self, bound: Address) -> str:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(bound.host, bound.host)
        return f"http://{Address(host, bound.port)}/{f'?token={self.token}' if self.token else ''}"

    def refusal(self, host: str, origin: str | None, token: str) -> str | None:
        """Why a request with these headers is refused, if it is."""
        # Another site can point its own name at this machine, but cannot choose the Host.
        if not self._is_ours(host):
            return f"This server does not answer to the host name {quoted(host)}."
        if origin is not None and origin not in (f"http://{host}", f"https://{host}"):
            return f"This server answers only its own page at {host}, not {quoted(origin)}."
        if self.token and not secrets.compare_digest(token.encode(), self.token.encode()):
            return "Open the whole URL that edtc play printed, with its token."
        return None

    def _is_ours(self, host: str) -> bool:
        """The port may be any, since Docker or ssh may forward another."""
        if not (found := _HOST.fullmatch(host.lower())):
            return False
        name = found[1] or found[2]
        return name in self.names or _is_address(name, loopback=self.token is None)
