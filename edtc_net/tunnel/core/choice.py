"""Which kind of end a session gets."""

from edtc_net.planning.options import Options
from edtc_net.tunnel.core.encrypted.end import EncryptedEnd
from edtc_net.tunnel.core.end import End
from edtc_net.tunnel.core.plan import TunnelPlan
from edtc_net.tunnel.core.voting.end import VotingEnd
from edtc_net.wire.session import Session


def end_for(plan: TunnelPlan, session: Session, options: Options) -> End:
    return (EncryptedEnd if session.cipher else VotingEnd)(plan, session, options)
