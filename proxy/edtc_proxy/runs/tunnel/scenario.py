"""One tunnel, ready to start: its plan, its key and the attack."""

from dataclasses import dataclass, replace

from edtc_net.base.errors import InputError
from edtc_net.planning.options import Options
from edtc_net.run.tunnel import prepare_tunnel
from edtc_net.tunnel.core.plan import TunnelPlan
from edtc_net.wire.keys import Key
from edtc_proxy.eve.strategy import UNREADABLE, Attack
from edtc_proxy.eve.tunnel.attacks import fitted
from edtc_proxy.runs.scenario import throwaway_key


@dataclass(frozen=True)
class TunnelScenario:
    options: Options
    attack: Attack
    plan: TunnelPlan
    key: Key | None = None


def make_tunnel_scenario(options: Options, attack: Attack) -> TunnelScenario:
    """Everything that can be refused before a connection is refused here."""
    if options.uncoded:
        # With this window, the attacks that strike at random take every second read.
        budget = 1 if options.budget is None else options.budget
        plan = TunnelPlan(budget, 2 * max(1, budget))
        return TunnelScenario(options, fitted(attack), plan)
    if options.keyed and options.key_file:
        raise InputError("give --keyed or --key-file, not both")
    plan, key = prepare_tunnel(options, throwaway_key(options))
    if attack.reads_bytes and key and options.encrypt != "never":
        raise InputError(f"{attack.name}: {UNREADABLE}")
    fitted(attack).check(plan.padded, options.budget)
    if options.reconnect_timeout == Options.reconnect_timeout:
        options = replace(options, reconnect_timeout=attack.reconnect_timeout)
    return TunnelScenario(options, attack, plan, key)
