"""Pairing: an ordinary run of the task `pair`, and the key that its transcript gives."""

import secrets
from dataclasses import replace

from edtc_net.base.errors import EdtcError, NetworkError
from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.files.writing import check_writable, write_atomically
from edtc_net.party.result import PartyResult
from edtc_net.planning.options import Options
from edtc_net.run.setup import prepare
from edtc_net.wire.keys import Share, hkdf

DEFAULT_CORRUPTIONS = 20

_USES = ("key", "check")


class Unconfirmed(EdtcError):
    exit_status = 1


class Pairing:
    def __init__(self, role: str, options: Options, path: str) -> None:
        check_writable(path, replace=False)
        self._role, self._path = role, path
        self._share = Share(secrets.token_bytes(Share.BYTES))
        budget = DEFAULT_CORRUPTIONS if options.corruptions is None else options.corruptions
        # At its least N this code gives each party more than K votes, so no margin is needed.
        terms = replace(options, task="pair", decoder="resend", corruptions=budget, once=True)
        self.setup = prepare(terms)
        self.setup.check()
        self.assignment = self.setup.assignment(role, self._share.public.hex())

    def conclude(self, result: PartyResult) -> str:
        """Write the key, and give the check. A margin trusts timing, so only a count will do."""
        budget = self.setup.plan.budget
        if not (result.transcript and result.runner_up <= budget < result.votes):
            raise Unconfirmed(
                f"the public keys were not confirmed: over {budget} symbols were lost or forged"
            )
        publics = [word.to_bytes(Share.BYTES) for word in result.transcript]
        partner = PARTNER[self._role]
        shared = self._share.shared_with(publics[ROLES.index(partner)])
        if shared is None:
            raise NetworkError(f"{partner}'s public key gives a secret that anyone knows")
        key, check = (hkdf(shared, None, f"pair/{use}", b"".join(publics)) for use in _USES)
        write_atomically(self._path, f"{key.hex()}\n".encode(), replace=False, mode=0o600)
        return check.hex()
