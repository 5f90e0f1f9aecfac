"""Eve. The names in __all__ are the public API; docs/python.md describes them."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

__all__ = ["Move", "RunResult", "Wire", "simulate"]

if TYPE_CHECKING:
    from proxy.moves import Move
    from proxy.outcome import RunResult
    from proxy.simulation import simulate
    from proxy.strategy import Wire
else:
    # pytest imports this package for its plug-in at every start, so it loads nothing unasked.
    _HOMES = {"Move": "moves", "RunResult": "outcome", "Wire": "strategy", "simulate": "simulation"}

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return resolve_name(f"proxy.{_HOMES[name]}:{name}")
