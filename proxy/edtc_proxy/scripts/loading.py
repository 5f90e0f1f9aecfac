"""From `--attack` to an Attack. Only Eve's own options ever name one, never a peer."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from edtc_net.base.errors import InputError, quoted, unknown
from edtc_net.base.warnings import warn
from edtc_net.usercode.blame import USER_FAULTS, fault
from edtc_net.usercode.loading import load
from edtc_proxy.eve.attacks import BUILT_IN
from edtc_proxy.eve.strategy import Attack, Strategy, Wire
from edtc_proxy.scripts.script import Script, read_script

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
        if (script := read_script(name)).is_empty:
            warn(f"{name} is empty, so Eve does nothing")
        return attack_of(script)
    if ":" in name or name.endswith(".py"):
        return _users_strategy(name, load(name))
    raise unknown("attack", name, BUILT_IN)


def attack_of(script: Script) -> Attack:
    """A script's steps, or the attack that its [run] names in place of any."""
    if "attack" in script.options:
        return replace(
            load_attack(script.options["attack"]), options=script.options, expect=script.expect
        )
    return script.attack()


def _users_strategy(name: str, found: Any) -> Attack:
    """A function is called for each symbol; a class is made afresh for each run, then called."""
    if not callable(found):
        raise InputError(f"a strategy is a function or a class, not {quoted(found)}")
    make: Callable[[], Strategy] = found if isinstance(found, type) else lambda: found

    def begin(wire: Wire) -> Strategy:
        try:
            return make()
        except USER_FAULTS as error:
            raise fault(f"starting the strategy {name}", error) from error

    return Attack(name, begin, may_drop=True, is_users_code=True, outage=0)
