"""Options for Eve's commands, where an attack script may set some."""

from collections.abc import Mapping
from typing import Any

from edtc_net.base.warnings import reporting_warnings
from edtc_net.cli.flags import BUILT_IN_NAMES, layers
from edtc_net.planning.options import Options, merged
from edtc_proxy.eve.attacks import BUILT_IN
from edtc_proxy.eve.strategy import Attack
from edtc_proxy.scripts.loading import load_attack

BUILT_IN_NAMES["attack"] = BUILT_IN.keys


def gather_with_attack(flags: Mapping[str, Any]) -> tuple[Options, Attack]:
    config, typed = layers(flags)
    name = (config | typed).get("attack", Options.attack)
    with reporting_warnings((config | typed).get("strict", False)):
        attack = load_attack(name)
    return Options(**merged(config, attack.options, typed, {"attack": name})), attack
