"""Whether the other hello is that of the same tunnel."""

from edtc_net.base.errors import quoted
from edtc_net.base.terms import PARTNER
from edtc_net.tunnel.core.plan import TUNNEL, TunnelPlan, is_tunnel
from edtc_net.wire.hello import Disagreement, Hello, check_agreement


def check_tunnel(plan: TunnelPlan, role: str, hello: Hello) -> None:
    ours, theirs = plan.parameters(), hello.fields
    if not is_tunnel(theirs):
        raise Disagreement(
            f"{role} is a tunnel (edtc tunnel {role}), and {PARTNER[role]} is a party to the task "
            f"{quoted(theirs.get('task'))}"
        )
    alice, bob = (ours, theirs) if role == "alice" else (theirs, ours)
    # The user gave the first of these, and the rest follow from them.
    for names in ([TUNNEL], ["corruptions", "window"], list(ours)):
        check_agreement(alice, bob, names)
