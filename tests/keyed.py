"""A key for tests, and sessions that have it."""

from random import Random

from edtc_net.wire.keys import Key
from edtc_net.wire.session import settled_pair

KEY_TEXT = b"a key for the tests alone"
KEY = Key(KEY_TEXT)


def keyed_session(role):
    return settled_pair(KEY, "never", Random(0).randbytes)[role]
