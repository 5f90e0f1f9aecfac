"""The modules beside a user's file. Two folders may each have a helper.py, and keep their own.

Python keeps one module for each name. So a user's modules get an `__import__` of their own, which
shows `sys.modules` as their folder sees it for as long as an import takes.
"""

import builtins
import site
import sys
import sysconfig
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

from edtc_net.base.terms import MIB
from edtc_net.base.warnings import warn
from edtc_net.files.reading import decode_text, encoding_of, read_bytes

_LONGEST_SOURCE = 16 * MIB
_OWN_PACKAGES = ("edtc_net", "edtc_proxy", "proxy")
_swapping = threading.RLock()


def read_source(path: str | Path) -> bytes | str:
    """Python reads UTF-8 and declared encodings by itself, but not UTF-16."""
    data = read_bytes(path, _LONGEST_SOURCE)
    if encoding_of(data) != "utf-8-sig":
        return decode_text(data, path)
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")  # or a declaration can be missed


@cache
def _library_folders() -> tuple[str, ...]:
    own = str(Path(__file__).parents[1])
    found = (own, sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    return tuple(f"{folder}/" for folder in found)


def is_library_file(path: str) -> bool:
    return path.startswith((*_library_folders(), "<frozen"))


def is_users_frame(frame: FrameType) -> bool:
    """Whether it runs a file that was loaded from a user's folder."""
    return isinstance(getattr(frame.f_builtins.get("__import__"), "__self__", None), Folder)


def _top(name: str) -> str:
    return name.partition(".")[0]


class _Loader(SourceFileLoader):
    folder: "Folder"

    def exec_module(self, module: ModuleType) -> None:
        self.folder.execute(module, self.path)


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._modules: dict[str, ModuleType] = {}
        self._owned: dict[str, bool] = {}
        self._warned: set[str] = set()
        self._builtins = vars(builtins) | {"__import__": self._import}

    def _beside(self, name: str) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, [str(self.path)])
        if spec and not spec.origin:  # a bare folder is a package only if it holds code
            return spec if any((self.path / name).glob("**/*.py")) else None
        return spec

    def owns(self, name: str) -> bool:
        """Whether this top-level name means a file here, which never hides a library."""
        if name not in self._owned:
            self._owned[name] = self._owns(name)
        return self._owned[name]

    def _owns(self, name: str) -> bool:
        if name in sys.stdlib_module_names or name in _OWN_PACKAGES:
            return False
        if (spec := self._beside(name)) is None:
            return False
        elsewhere = [entry for entry in sys.path if entry not in _added_to_path]
        other = PathFinder.find_spec(name, elsewhere)
        if other is None:
            return True
        return spec.origin is not None and not is_library_file(other.origin or "")

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not self.owns(_top(name)):
            return None
        spec = PathFinder.find_spec(name, path or [str(self.path)])
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = loader = _Loader(name, spec.loader.path)
            loader.folder = self
        elif spec and spec.submodule_search_locations and not spec.origin:
            spec.submodule_search_locations = list(spec.submodule_search_locations)
        return spec

    def _holds(self, name: str, module: ModuleType) -> bool:
        """Whether the program has itself imported this folder's module of that name."""
        with suppress(AttributeError, TypeError):
            home = self.path.joinpath(*name.split("."))
            place = Path(module.__file__ or next(iter(module.__path__))).resolve()
            return home in (place, place.parent, place.with_suffix(""))
        return False

    @contextmanager
    def entered(self) -> Iterator[None]:
        with _swapping:
            here = {entry.name.partition(".")[0] for entry in self.path.iterdir()}

            def loaded() -> dict[str, ModuleType]:
                return {
                    name: module
                    for name, module in sys.modules.copy().items()
                    if _top(name) in here and self.owns(_top(name))
                }

            if self in sys.meta_path[:1]:  # one helper imports another
                yield
                return
            others = {name: each for name, each in loaded().items() if not self._holds(name, each)}
            for name in others:
                del sys.modules[name]
            sys.modules.update(self._modules)
            sys.meta_path.insert(0, self)
            try:
                yield
            finally:
                sys.meta_path.remove(self)
                self._modules = loaded()
                taken = {_top(name) for name in others}
                for name in self._modules:
                    if _top(name) in taken:
                        del sys.modules[name]
                sys.modules.update(others)

    def _import(
        self,
        name: str,
        globals: Mapping[str, Any] | None = None,
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] = (),
        level: int = 0,
    ) -> ModuleType:
        top = _top((globals or {}).get("__package__") or "" if level else name)
        is_ours = bool(top) and self.owns(top)
        if is_ours and (level or not self._is_at_hand(name, fromlist or ())):
            with self.entered():
                return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(name, globals, locals, fromlist, level)
        if top and not is_ours and top not in self._warned:
            self._warn_of_a_stranger(top, (globals or {}).get("__file__"))
        return module

    def _is_at_hand(self, name: str, members: Sequence[str]) -> bool:
        """An import inside `move` runs at every move, and should then cost next to nothing."""
        module = self._modules.get(name)
        is_shown = module is not None and sys.modules.get(name) is module
        return is_shown and all(hasattr(module, member) for member in members)

    def _warn_of_a_stranger(self, name: str, importer: str | None) -> None:
        self._warned.add(name)
        origin = getattr(sys.modules.get(name), "__file__", None) or "Python"
        beside = self.path / f"{name}.py"
        if beside.is_file() and beside not in (Path(origin), Path(importer or "").resolve()):
            warn(f"{beside} is hidden by the library of that name; rename it to import it")
        elif str(Path(origin).parent) in _added_to_path - {str(self.path), str(Path.cwd())}:
            warn(f"there is no {beside}, so {origin} is imported in its place")

    def execute(self, module: ModuleType, path: str | Path) -> None:
        vars(module)["__builtins__"] = self._builtins
        exec(compile(read_source(path), path, "exec", dont_inherit=True), vars(module))


_added_to_path: set[str] = set()


def make_importable(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))  # last, so that a user's file never hides a library
        _added_to_path.add(str(folder))


@cache
def folder_at(path: Path) -> Folder:
    make_importable(path)  # for importlib and pickle, which go around __import__
    return Folder(path)
