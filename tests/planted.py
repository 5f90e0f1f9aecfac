"""tests/foreign.py as a command, whole or with one fault planted in a copy."""

import shlex
import sys
from pathlib import Path

FOREIGN = Path(__file__).with_name("foreign.py")


def python(*words):
    return shlex.join([sys.executable, *map(str, words)])


def planted(folder, old, new):
    source = FOREIGN.read_text("utf-8")
    assert source.count(old) == 1
    (copy := folder / "faulty.py").write_text(source.replace(old, new), "utf-8")
    return python(copy)
