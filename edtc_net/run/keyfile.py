"""Reading a key from its file."""

import logging
import os
import stat
import string
from bisect import bisect
from contextlib import suppress
from functools import cache
from math import log2
from pathlib import Path

from edtc_net.base.errors import InputError
from edtc_net.base.warnings import doubt
from edtc_net.files.reading import decode_text, encoding_of, read_bytes
from edtc_net.planning.options import Options
from edtc_net.wire.keys import Key

log = logging.getLogger("edtc")

SHORTEST_KEY = 16
LONGEST_KEY_FILE = 4096
_FEWEST_BITS = 60
_ALPHABETS = (
    *(string.digits, "0123456789abcdef", "0123456789ABCDEF"),
    *(string.ascii_lowercase, string.ascii_uppercase, string.ascii_lowercase + string.digits),
    *(string.ascii_letters + string.digits, string.printable),
)
_NEW_KEY = "make one with `openssl rand -hex 32`"


@cache
def _visible_bounds() -> list[int]:
    """Where each range of visible characters starts and stops.

    `str.isprintable` follows Python's version of Unicode, and two peers may run different ones.
    """
    lines = Path(__file__).with_name("visible.txt").read_text("ascii").splitlines()
    ranges = [each.split("-") for line in lines if line[0] != "#" for each in line.split()]
    return [bound for each in ranges for bound in (int(each[0], 16), int(each[-1], 16) + 1)]


def secret_in(data: bytes) -> bytes:
    """A text key is the same key however it was saved; any other file is taken as it is."""
    try:
        text = decode_text(data, "the key").strip()
    except InputError:
        return data
    is_text = all(c.isspace() or bisect(_visible_bounds(), ord(c)) % 2 for c in text)
    return text.encode() if is_text else data


def _bits_at_most(secret: bytes) -> float:
    """A byte adds nothing if it goes on with a run, as in 1234, or with something seen before."""
    fresh = 2
    for end in range(3, len(secret) + 1):
        first, second, third = triple = secret[end - 3 : end]
        fresh += third - second != second - first and triple not in secret[: end - 1]
    fitting = (len(each) for each in _ALPHABETS if set(secret) <= set(each.encode()))
    return fresh * log2(next(fitting, 256))


def _may_others_write(path: str) -> bool:
    with suppress(OSError):
        mode = os.stat(path).st_mode
        return stat.S_ISREG(mode) and bool(mode & (stat.S_IWGRP | stat.S_IWOTH))
    return False


def read_key(path: str | None, is_strict: bool = False) -> Key | None:
    if path is None:
        return None
    data = read_bytes(path, LONGEST_KEY_FILE)
    secret = secret_in(data)
    is_unmarked = encoding_of(data) in ("utf-16-le", "utf-16-be")
    if is_unmarked and secret != data and 4 * data.count(0) < len(data):
        log.warning(
            "%s looks random, but passes for UTF-16 text and is read as that; every edtc does "
            "the same, but for another program make a key with `openssl rand -hex 32`",
            path,
        )
    if len(secret) < SHORTEST_KEY:
        raise InputError(f"{path}: a key needs at least {SHORTEST_KEY} bytes; {_NEW_KEY}")
    if _bits_at_most(secret) < _FEWEST_BITS:
        weak = "the key is easy to guess, and one recorded hello lets anyone test guesses"
        doubt(f"{path}: {weak}; {_NEW_KEY}", is_strict)
    if _may_others_write(path):
        doubt(f"{path}: others can write to it, and so change the key; chmod 600 it", is_strict)
    return Key(secret)


def key_of(options: Options) -> Key | None:
    if options.encrypt == "always" and options.key_file is None:
        raise InputError("--encrypt always needs a --key-file; `edtc pair` makes one")
    return read_key(options.key_file, options.strict)
