"""A session on a real connection, whose randomness is the system's."""

import logging
import secrets
from collections.abc import Mapping

from edtc_net.base.terms import PARTNER
from edtc_net.planning.options import Options
from edtc_net.wire.keys import Key
from edtc_net.wire.session import Session

log = logging.getLogger("edtc")


def new_session(role: str, key: Key | None, options: Options) -> Session:
    return Session(role, key, options.encrypt, secrets.token_bytes)


def warn_if_declined(session: Session, log_fields: Mapping[str, str]) -> None:
    if session.is_declined:
        news = "%s has --encrypt never or is an older edtc, so this run is not encrypted"
        log.warning(news, PARTNER[session.role], extra=log_fields)
