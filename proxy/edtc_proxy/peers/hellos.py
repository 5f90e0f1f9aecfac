"""The rules for the hellos of a user's peer."""

from edtc_net.base.errors import NetworkError, quoted
from edtc_net.base.packing import unpack_map
from edtc_net.peer.agreement import settle
from edtc_net.run.setup import Setup
from edtc_net.wire.hello import OFFER, Busy, Disagreement, Hello, check_key, read_hello
from edtc_net.wire.keys import Key
from edtc_proxy.peers.tap import Call
from edtc_proxy.scripts.trials import Skipped


class Hellos:
    def __init__(self, role: str, setup: Setup, key: Key | None) -> None:
        self._role = role
        self._setup = setup
        self._key = key
        self._latest: Hello | None = None

    def check(self, call: Call, has_played: bool) -> None:
        """The peer has just sent its hello of this call. An error's text follows its name."""
        role, asked = self._role, call.hellos.get(False, b"")
        try:
            hello = read_hello(call.hellos[True], role, "it")
            check_key(hello, self._key, asked if role == "bob" else b"")
            # `settle` is asked as the partner, who is the one to refuse.
            agreed = settle(self._setup, "bob" if role == "alice" else "alice", hello.fields)
        except Busy:
            return
        except NetworkError as error:
            if role == "bob" and has_played and isinstance(error, Disagreement):
                return  # he may have finished, and Alice decides what a refusal means
            raise NetworkError(f"failed the hello: {error}") from None
        if agreed.declined_early:
            raise Skipped("makes no offer to stop early on these terms")
        if self._setup.options.encrypt == "always" and hello.fields.get(OFFER) is None:
            raise Skipped("makes no offer to encrypt")
        self._check_ids(hello, unpack_map(asked) or {}, has_played)
        self._latest = hello

    def _check_ids(self, hello: Hello, asked: dict[str, object], has_played: bool) -> None:
        if self._role == "bob":
            due = {name: asked.get(name) for name in ("run", "attempt", "resume")}
        else:
            due = {"resume": has_played}
        if self._latest and has_played:
            due |= {name: self._latest.fields.get(name) for name in ("run", "nonce", OFFER)}
            if hello.attempt <= self._latest.attempt:
                raise NetworkError("failed the hello: its attempt is no higher than the last one")
        for name, value in due.items():
            if (found := hello.fields.get(name)) != value:
                raise NetworkError(
                    f"failed the hello: its {name} is {quoted(found)}, and must be {quoted(value)}"
                )
