"""From options to a tunnel's plan and key, with a warning where they leave it weak."""

from edtc_net.base.warnings import doubt
from edtc_net.planning.options import Options
from edtc_net.run.keyfile import key_of
from edtc_net.tunnel.core.plan import TunnelPlan, tunnel_plan
from edtc_net.tunnel.core.voting.turns import time_for_drops
from edtc_net.wire.keys import Key
from edtc_net.wire.timer import timer_for


def prepare_tunnel(options: Options, key: Key | None = None) -> tuple[TunnelPlan, Key | None]:
    plan, key = tunnel_plan(options), key or key_of(options)
    if not (plan.budget or key):
        text = "with --corruptions 0 and no --key-file there is no protection: one forgery is a lie"
        doubt(text, options.strict)
    timer = timer_for("alice", options)
    if timer is None:
        doubt("with --silence 0, one lost symbol can end a connection", options.strict)
    elif plan.budget * timer.seconds > time_for_drops(options.idle_timeout):
        doubt(
            f"within her budget Eve can end a connection: {plan.budget} dropped symbols in a row "
            f"take longer than --idle-timeout ({options.idle_timeout:g} s)",
            options.strict,
        )
    return plan, key
