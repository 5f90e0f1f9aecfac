"""One party's session: plain, authenticated or encrypted. docs/reference/wire.md specifies it.

Invariant: a session is settled once, and outlives every resumption. So its cipher's counter never
starts again, and a partner who has lost its own session is never sent another symbol.
"""

from collections.abc import Callable, Mapping
from typing import Any

from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.wire.hello import ID_BYTES, OFFER, Disagreement, Forgotten
from edtc_net.wire.keys import Key, Share
from edtc_net.wire.seals import Authenticator, Cipher

Random = Callable[[int], bytes]
"""Gives so many bytes that nobody can foresee."""


class Session:
    def __init__(self, role: str, key: Key | None, encrypt: str, random: Random) -> None:
        self.role = role
        self.key = key
        self.is_proven = key is None
        """With a key, a hello may be a recording. Only an authentic symbol shows that it is not."""
        self.before_proof: Callable[[], None] = lambda: None
        """Is called with the first authentic symbol, and may raise to turn the partner away."""
        self.fields: dict[str, Any] = {"nonce": random(ID_BYTES)} if role == "bob" else {}
        """What this party adds to every hello of the run."""
        self._must_encrypt = encrypt == "always"
        self._share = Share(random(Share.BYTES)) if key and encrypt != "never" else None
        if self._share:
            self.fields[OFFER] = self._share.public
        self._seal: Authenticator | Cipher | None = None
        self._partners: tuple[object, object] | None = None

    @property
    def is_settled(self) -> bool:
        return self._partners is not None

    @property
    def cipher(self) -> Cipher | None:
        return self._seal if isinstance(self._seal, Cipher) else None

    @property
    def is_declined(self) -> bool:
        """Whether this party offered to encrypt, and its partner did not."""
        return self._share is not None and isinstance(self._seal, Authenticator)

    def threshold(self, unkeyed: float) -> float:
        """Votes that Eve can forge. With a key every symbol that opens is true, so she has none."""
        return 0 if self.key else unkeyed

    def settle(self, run: bytes, hello: Mapping[str, Any]) -> None:
        """Take each of the partner's hellos, once its MAC has been checked."""
        partners = (hello.get("nonce") if self.role == "alice" else None, hello.get(OFFER))
        if self.key and not self.is_settled:
            self._seal = self._seal_for(self.key, run, hello)
        elif self.key and partners != self._partners:
            raise Forgotten(f"{PARTNER[self.role]} was restarted, and has lost the run")
        self._partners = partners

    def _seal_for(self, key: Key, run: bytes, hello: Mapping[str, Any]) -> Authenticator | Cipher:
        role, partner = self.role, PARTNER[self.role]
        nonce, public = (self.fields if role == "bob" else hello)["nonce"], hello.get(OFFER)
        if self._share is None or public is None:
            if self._must_encrypt:
                raise Disagreement(
                    f"{role} has --encrypt always, and {partner} has --encrypt never or is an "
                    "older edtc"
                )
            return Authenticator(key, role, run, nonce)
        shared = self._share.shared_with(public) if type(public) is bytes else None
        if shared is None:
            raise Disagreement(f"{partner} offered to encrypt with something that is no public key")
        publics = {role: self._share.public, partner: public}
        context = run + nonce + publics["alice"] + publics["bob"]
        own, theirs = (key.mixed_with(shared, f"frames/{who}", context) for who in (role, partner))
        return Cipher(own, theirs)

    def seal(self, symbol: bytes) -> bytes:
        assert self._seal or not self.key, "nothing is sent before the hellos have crossed"
        return self._seal.seal(symbol) if self._seal else symbol

    def open(self, payload: bytes) -> bytes:
        """The symbol inside, or a blank."""
        if self.key is None:
            return payload
        if self._seal is None or (symbol := self._seal.open(payload)) is None:
            return b""
        if not self.is_proven:
            self.before_proof()
            self.is_proven = True
        return symbol


def settled_pair(key: Key | None, encrypt: str, random: Random) -> dict[str, Session]:
    """Both parties' sessions as their hellos would leave them, for a run in memory."""
    sessions, run = {role: Session(role, key, encrypt, random) for role in ROLES}, random(ID_BYTES)
    for role, session in sessions.items():
        session.settle(run, sessions[PARTNER[role]].fields)
    return sessions
