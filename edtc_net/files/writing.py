"""Writing a result: all of it or none, and never over a file of another kind."""

import errno
import os
import secrets
import stat
from contextlib import suppress
from pathlib import Path

from edtc_net.base.errors import InputError
from edtc_net.base.warnings import warn
from edtc_net.files.paths import naming_failure

_SIGN_WITHIN = 1024


def check_writable(path: str | Path, *, replace: bool = True) -> None:
    """Fail before the work starts if its result could not be saved at `path`."""
    target = Path(path)
    with naming_failure("write", path):
        if not replace and os.path.lexists(target):
            raise InputError(f"{path} exists already and will not be overwritten")
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {target.parent}")
        with suppress(FileNotFoundError):
            target.stat()  # a loop of links, or a name too long
        if not os.access(target if target.exists() else target.parent, os.W_OK):
            raise InputError(f"cannot write {path}: permission denied")


def write_new(path: Path, data: bytes, mode: int = 0o666) -> None:
    """Make a file that does not exist, and see `data` onto the disk; or leave none."""
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    try:
        with open(descriptor, "wb") as file:
            file.write(data)
            file.flush()
            _sync(descriptor)
    except BaseException:
        with suppress(OSError):
            path.unlink()
        raise


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):  # some mounts cannot
            raise


def partial_beside(path: Path) -> Path:
    return path.with_name(f".edtc-{secrets.token_hex(8)}.partial")


def rename_if_free(source: Path, target: Path) -> None:
    """Unlike a plain rename, this fails if another writer got there first."""
    try:
        os.link(source, target)
    except FileExistsError:
        raise
    except OSError:  # FAT and many network mounts have no links, so an empty file holds the name
        target.touch(exist_ok=False)
        try:
            os.replace(source, target)
        except OSError:
            with suppress(OSError):
                target.unlink()
            raise
    with suppress(OSError):
        source.unlink()


def _set_aside(target: Path, sign: bytes) -> None:
    with suppress(FileNotFoundError), open(target, "rb") as file:
        if not (start := file.read(_SIGN_WITHIN)) or sign in start:
            return
        for suffix in ("old", secrets.token_hex(4)):
            with suppress(FileExistsError):
                rename_if_free(target, spare := target.with_name(f"{target.name[:200]}.{suffix}"))
                warn(f"{target.name} was another kind of file, so it is kept as {spare}")
                return


def write_atomically(
    path: str | Path,
    data: bytes,
    *,
    replace: bool = True,
    sign: bytes | None = None,
    mode: int | None = None,
) -> None:
    """All of `data` appears at `path`, or nothing does.

    A `sign` is near the start of every file of this kind. A file without it was named by a slip.
    """
    check_writable(path, replace=replace)
    with naming_failure("write", path):
        if replace and Path(path).exists() and not Path(path).is_file():  # /dev/stdout, or a pipe
            Path(path).write_bytes(data)
            return
        target = Path(path).resolve() if replace else Path(path)  # a new file follows no link
        partial = partial_beside(target)
        # A private file stays private when it is replaced.
        usual = stat.S_IMODE(target.stat().st_mode) if target.exists() else 0o666
        write_new(partial, data, mode or usual)
        try:
            if sign is not None:
                _set_aside(target, sign)
            (os.replace if replace else rename_if_free)(partial, target)
        finally:
            partial.unlink(missing_ok=True)
