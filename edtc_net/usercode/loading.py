"""Loading the object that FILE.py:NAME or MODULE:NAME refers to."""

import importlib
import os
import sys
from itertools import count
from pathlib import Path
from types import ModuleType

from edtc_net.base.errors import InputError, quoted, unknown
from edtc_net.files.paths import naming_failure
from edtc_net.usercode.blame import USER_FAULTS, fault
from edtc_net.usercode.imports import folder_at

_FILE_PREFIX = "edtc_user_"
# By id, since a task need not be hashable. Holding the object keeps its id from being used again.
_loaded_from: dict[int, tuple[object, ModuleType]] = {}
_stems: dict[str, str] = {}  # of the file behind each module's name
_namesakes: list[str] = []
_serial = count(2)
_REMEMBERED = 64


def code_file(reference: str) -> tuple[str, str] | None:
    """The two halves of FILE.py:NAME, or None for any other reference."""
    path, _, name = reference.rpartition(":")
    return (path, name) if path.lower().endswith(".py") else None


def _new_module(path: Path) -> ModuleType:
    """pickle and dataclasses look a module up, so its name has no dot and is no other's."""
    stem = os.fsencode(path.stem).decode(errors="replace")  # a hello holds only UTF-8
    name = plain = _FILE_PREFIX + stem.replace(".", "_")
    while name in _stems:
        name = f"{plain}_{next(_serial)}"
    _stems[name] = stem
    if name != plain:
        _namesakes.append(name)
    if len(_namesakes) > _REMEMBERED:
        sys.modules.pop(_namesakes.pop(0), None)
    sys.modules[name] = module = ModuleType(name)
    module.__file__ = str(path)
    return module


def _import_file(path: Path) -> ModuleType:
    with naming_failure("read", path):
        path.stat()
    module = _new_module(path)
    folder = folder_at(path.resolve().parent)
    with folder.entered():
        folder.execute(module, path)
    return module


def load_module(source: str) -> ModuleType:
    """The module that FILE.py or MODULE refers to."""
    try:
        if source.lower().endswith(".py"):
            return _import_file(Path(source))
        with folder_at(Path.cwd()).entered():
            return importlib.import_module(source)
    except InputError:
        raise
    except USER_FAULTS as error:
        raise fault(f"loading {source}", error) from error


def load(reference: str) -> object:
    """The object that FILE.py:NAME or MODULE:NAME refers to."""
    source, _, name = reference.rpartition(":")
    if not source or not name:
        raise InputError(f"{quoted(reference)} must name an object, as in FILE.py:NAME")
    module = load_module(source)
    if not hasattr(module, name):
        public = [each for each in vars(module) if not each.startswith("_")]
        problem = unknown("name", name, public) if public else "it defines nothing"
        raise InputError(f"{source}: {problem}")
    found = getattr(module, name)
    _loaded_from[id(found)] = found, module
    if len(_loaded_from) > _REMEMBERED:
        del _loaded_from[next(iter(_loaded_from))]
    return found


def name_of(found: object) -> str:
    """MODULE:NAME of a function, a class or an instance's class, the same however it was found."""
    named = found if hasattr(found, "__name__") else type(found)
    home = getattr(named, "__module__", None) or ""
    module = _stems.get(home, home).rpartition(".")[2]
    return f"{module}:{getattr(named, '__name__', '')}"[:200]


def code_digest(found: object) -> str | None:
    """Of the files behind a user's function, class or instance; None if there are none.

    The file that it was loaded from counts too, since that may set what another defines.
    """
    from edtc_net.usercode.digest import module_digest, names_around

    spaces = [names_around(found)]
    if id(found) in _loaded_from:
        spaces.append(vars(_loaded_from[id(found)][1]))
    return module_digest(spaces)
