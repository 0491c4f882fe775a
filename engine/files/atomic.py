"""Writes that either finish or leave the old file as it was."""

import contextlib
import errno
import os
import secrets
import shutil
import stat
import time
from collections.abc import Mapping
from pathlib import Path

from engine.model.errors import InputError

_REMEDIES = {
    errno.ENOENT: "Its folder does not exist. Choose another folder.",
    errno.ENOSPC: "The disk is full. Free some space or choose another disk.",
    errno.ELOOP: "It is a link that leads back to itself. Choose another name.",
    errno.EISDIR: "That is a folder. Give a file name.",
}
_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4)
_LOCKED = "Close it in Excel or any other program, check that it is not read-only, or choose another name."


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write each file beside its place, and move them in only when all are safely on disk."""
    staged: dict[Path, Path] = {}
    path = Path()
    try:
        for path, content in contents.items():
            target = _real(path)
            _check_replaceable(target)
            staged[path] = target.with_name(f".crossfade-{secrets.token_hex(6)}.tmp")
            with staged[path].open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, staged[path])
        for path, temporary in staged.items():
            _move_in(temporary, _real(path))
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0) or f"{error.strerror}. {_LOCKED}"
        raise InputError(f"Cannot write {path}. {remedy}") from error
    finally:
        for temporary in staged.values():
            with contextlib.suppress(OSError):
                temporary.unlink(missing_ok=True)


def write_file(path: str | os.PathLike[str], content: bytes) -> None:
    write_files({Path(path): content})


def same_file(one: str | os.PathLike[str], other: str | os.PathLike[str]) -> bool:
    """Through any link, and whether or not it exists yet."""
    try:
        return Path(one).samefile(other)
    except (OSError, ValueError):
        return os.path.abspath(one) == os.path.abspath(other)  # noqa: PTH100


def _real(path: Path) -> Path:
    real = Path(os.path.realpath(path))
    if real.is_symlink():
        raise OSError(errno.ELOOP, "")
    return real


def _move_in(temporary: Path, target: Path) -> None:
    """On Windows, a virus scanner or a sync client may hold either file for a moment."""
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            temporary.replace(target)
            return
        time.sleep(pause)
    temporary.replace(target)


def _check_replaceable(target: Path) -> None:
    """A rename would go through a read-only flag, and on POSIX through a lock, so ask first."""
    if not target.exists():
        return
    mode = target.stat().st_mode
    if not stat.S_ISDIR(mode) and not stat.S_ISREG(mode):
        raise OSError(errno.EINVAL, "It is not an ordinary file")
    if not mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH):
        raise PermissionError(errno.EACCES, "It is read-only")
    target.open("r+b").close()
    if target.with_name(f".~lock.{target.name}#").exists():
        raise PermissionError(errno.EACCES, "It is open in LibreOffice")
