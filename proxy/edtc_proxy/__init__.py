"""Eve. The names in __all__ are the public API; docs/reference/python.md describes them."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

__all__ = ["AttackedTunnel", "Move", "RunResult", "TunnelOutcome", "Wire", "simulate"]

if TYPE_CHECKING:
    from edtc_proxy.api import simulate
    from edtc_proxy.attacked import AttackedTunnel
    from edtc_proxy.eve.moves import Move
    from edtc_proxy.eve.strategy import Wire
    from edtc_proxy.runs.outcome import RunResult
    from edtc_proxy.runs.tunnel.outcome import TunnelOutcome
else:
    # pytest imports this package for its plug-in at every start, so it loads nothing unasked.
    _HOMES = {
        "AttackedTunnel": "attacked",
        "Move": "eve.moves",
        "RunResult": "runs.outcome",
        "TunnelOutcome": "runs.tunnel.outcome",
        "Wire": "eve.strategy",
        "simulate": "api",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return resolve_name(f"edtc_proxy.{_HOMES[name]}:{name}")
