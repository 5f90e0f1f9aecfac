"""Which config or variable named a thing, for an error that comes later, when it is loaded."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from edtc_net.base.errors import InputError, quoted

_NAMING = ("task", "attack", "decoder", "key_file")
_origins: dict[str, tuple[str, str]] = {}  # for each option, its value and who gave that


def note(given: Mapping[str, Any], origin: str | None) -> None:
    """Each layer in turn, the winning one last. Flags have no origin that needs saying."""
    for name in given.keys() & _NAMING:
        _origins.pop(name, None)
        if origin:
            _origins[name] = str(given[name]), f"{origin}: {name}"


@contextmanager
def naming_them() -> Iterator[None]:
    _origins.clear()
    try:
        yield
    except InputError as error:
        for value, origin in _origins.values():
            file = value.rpartition(":")[0] or value
            signs = (f"{quoted(value)};", f"{quoted(value)} (", f"read {file}:")
            if any(sign in f"{error};" for sign in signs):
                raise InputError(f"{origin}: {error}") from error
        raise
