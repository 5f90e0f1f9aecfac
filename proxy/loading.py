"""From `--attack` to an Attack. Only Eve's own options ever name one, never a peer."""

import os
from collections.abc import Callable
from typing import Any

from edtc_net import usercode
from edtc_net.errors import InputError, quoted, unknown
from proxy.attacks import BUILT_IN
from proxy.script import read_script
from proxy.strategy import Attack, Strategy, Wire

AttackLike = str | os.PathLike[str] | Attack | Strategy | type


def load_attack(source: AttackLike) -> Attack:
    if isinstance(source, Attack):
        return source
    if not isinstance(source, str | os.PathLike):
        return _users_strategy(getattr(source, "__name__", type(source).__name__), source)
    name = os.fspath(source)
    if name in BUILT_IN:
        return BUILT_IN[name]
    if name.lower().endswith(".toml"):
        return read_script(name).attack()
    if ":" in name or name.endswith(".py"):
        return _users_strategy(name, usercode.load(name))
    raise unknown("attack", name, BUILT_IN)


def _users_strategy(name: str, found: Any) -> Attack:
    """A function is called for each symbol; a class is made afresh for each run, then called."""
    if not callable(found):
        raise InputError(f"a strategy is a function or a class, not {quoted(found)}")
    make: Callable[[], Strategy] = found if isinstance(found, type) else lambda: found

    def begin(wire: Wire) -> Strategy:
        try:
            return make()
        except usercode.USER_FAULTS as error:
            raise usercode.fault(f"starting the strategy {name}", error) from error

    return Attack(name, begin, may_drop=True, is_users_code=True)
