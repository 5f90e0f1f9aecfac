"""Options for Eve's commands, where an attack script may set some."""

from collections.abc import Mapping
from typing import Any

from edtc_net.cli.flags import layers
from edtc_net.options import Options
from proxy.loading import load_attack
from proxy.strategy import Attack


def gather_with_attack(flags: Mapping[str, Any]) -> tuple[Options, Attack]:
    config, typed = layers(flags)
    name = (config | typed).get("attack", Options.attack)
    attack = load_attack(name)
    return Options(**{**config, **attack.options, **typed, "attack": name}), attack
