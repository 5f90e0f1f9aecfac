"""The releases, and what their recorder and their checks share. It uses public names only.

To guard one more, add a line to RELEASES, add what is new in it to cases.py, and run record.py.
"""

import secrets
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import trio
from trio.testing import memory_stream_pair

from edtc_net import run_party

CHECKOUT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Release:
    commit: str
    extras: str = ""

    def __str__(self):
        return self.commit[:7]

    @property
    def recorded(self):
        """The folder of the files that it wrote."""
        return Path(__file__).parent / "recorded" / str(self)

    def git(self, *arguments):
        return subprocess.check_output(("git", "-C", CHECKOUT, *arguments))

    def install(self, folder):
        """From this repository's history into a new venv, whose bin/ is returned."""
        archive, programs = folder / f"{self.commit}.tar", folder / "venv/bin"
        self.git("archive", "--prefix=edtc/", "--output", archive, self.commit)
        subprocess.run((sys.executable, "-m", "venv", programs.parent), check=True)
        pip = (programs / "pip", "install", "--quiet", "--disable-pip-version-check")
        subprocess.run((*pip, f"{archive}{self.extras}"), check=True)
        return programs


RELEASES = (  # oldest first
    Release("8b47a13a698849f941171c05f08b69923bbe497a"),
    Release("8a5f49b0349b52119addb6458ce91bbc8ed81a42", extras="[algebraic]"),
    Release("81a17b39823fbb9b3386ef79237360f0071a612f", extras="[algebraic,play]"),
)
COMMIT = RELEASES[0].commit  # the one that had a proxy/ package, for the check of an upgrade

TIMINGS = ("seconds",)
PROSE = ("dead_end", "error", "warnings")  # any text will do, where the release had text
LOST = range(4, 16)  # these of Alice's frames are blanked, so that wants and repairs appear


def differences(old, new, where=""):
    """Where `new` breaks a promise of `old`. It may add keys, and sharpen a guarantee of none."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key not in new:
                yield f"{where}.{key} is gone"
            elif key in PROSE:
                yield from differences(_unworded(value), _unworded(new[key]), f"{where}.{key}")
            elif key not in TIMINGS and not _is_sharpened(key, value, new[key]):
                yield from differences(value, new[key], f"{where}.{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{where}[{index}]")
    elif type(old) is not type(new) or old != new:
        yield f"{where} was {old!r:.200} and is {new!r:.200}"


def _unworded(value):
    if isinstance(value, list):
        return list(map(_unworded, value))
    return "some text" if value and isinstance(value, str) else value


def _is_sharpened(key, old, new):
    return key == "guarantee" and old == "none" and new in ("sharp", "sharp-at-end")


async def frames_of(task, options):
    """Every frame that each party sends, in hex, with the hello's random bytes fixed."""
    sent = {"alice": [], "bob": []}
    (alice, from_alice), (bob, from_bob) = memory_stream_pair(), memory_stream_pair()

    async def play(stream, role):
        await run_party(stream, role, task, silence=0, **options)

    async def carry(role, source, sink):
        waiting = b""
        async for data in source:
            waiting += data
            while len(waiting) >= (size := 4 + int.from_bytes(waiting[:4])):
                frame, waiting = waiting[:size], waiting[size:]
                is_lost = role == "alice" and len(sent[role]) in LOST
                sent[role].append(frame.hex())
                await sink.send_all(b"\0\0\0\1\xc0" if is_lost else frame)
        await sink.send_eof()

    with patch.object(secrets, "token_bytes", lambda count: bytes(range(count))):
        async with trio.open_nursery() as nursery:
            nursery.start_soon(play, alice, "alice")
            nursery.start_soon(play, bob, "bob")
            nursery.start_soon(carry, "alice", from_alice, from_bob)
            nursery.start_soon(carry, "bob", from_bob, from_alice)
    return sent
