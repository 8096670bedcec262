"""The one cache: named arrays on disk, bounded in size, safe to share between processes and to
delete.

A cache that cannot be read or written only costs time.
"""

import contextvars
import hashlib
import os
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np
import platformdirs

from gpuvis import __version__
from gpuvis.arrays import Array
from gpuvis.errors import GpuvisError
from gpuvis.feedback import collecting_notes, note
from gpuvis.files.access import confined, readable
from gpuvis.files.form import stated_form
from gpuvis.files.write import atomic
from gpuvis.limits import limit

_FORMAT = 1
_NOTES = "__notes__"


def cache_folder() -> Path:
    return Path(os.environ.get("GPUVIS_CACHE") or platformdirs.user_cache_dir("gpuvis"))


def _identity(part: object) -> object:
    if isinstance(part, Path):
        status = readable(part).stat()
        return str(part.resolve()), status.st_size, status.st_mtime_ns, status.st_ctime_ns
    if isinstance(part, np.ndarray):
        return (
            part.shape,
            part.dtype.str,
            hashlib.sha256(np.ascontiguousarray(part).data).hexdigest(),
        )
    return [_identity(item) for item in part] if isinstance(part, list | tuple) else part


def cached(
    kind: str, key: Sequence[object], compute: Callable[[], dict[str, Array]]
) -> dict[str, Array]:
    """Return the arrays that `compute` gives, from disk if it has run with this key.

    Its notes are repeated.

    The key holds plain values, arrays, and paths, which stand for the file's size and times. Put a
    number in it and raise that whenever the computation changes. Arrays may hold numbers or text,
    but no objects.
    """
    entry = _entry(kind, key, ".npz")
    arrays = _load(entry)
    if arrays is None:
        with collecting_notes() as notes:
            arrays = compute()
        arrays = {**arrays, _NOTES: np.array(notes, str)}
        _store(entry, arrays)
    for text in arrays.pop(_NOTES):
        note(str(text))
    return arrays


def cached_file(kind: str, key: Sequence[object], write: Callable[[IO[bytes]], None]) -> IO[bytes]:
    """Return, open for reading, the file that `write` fills, for results too large for memory.

    Where the cache cannot be written, it is a temporary file.
    """
    entry = _entry(kind, key, ".bin")
    with suppress(OSError):
        os.utime(entry)
        return entry.open("rb")

    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        if os.access(entry.parent, os.W_OK):
            return _stored_file(entry, write)
    except (PermissionError, NotADirectoryError, FileExistsError):
        pass
    file = tempfile.TemporaryFile()  # noqa: SIM115 - the caller closes it
    write(file)
    return file


def _stored_file(entry: Path, write: Callable[[IO[bytes]], None]) -> IO[bytes]:
    callers = contextvars.copy_context()  # in which its inputs can be reached
    with confined([entry.parent]), atomic(entry) as partial, partial.open("w+b") as unfinished:
        callers.run(write, unfinished)
    file = entry.open("rb")
    with suppress(OSError):
        _trim(entry.parent, limit("cache"))  # an open file stays readable
    return file


def _entry(kind: str, key: Sequence[object], extension: str) -> Path:
    identity = repr((_FORMAT, __version__, stated_form(), _identity(list(key))))
    digest = hashlib.sha256(identity.encode()).hexdigest()[:32]
    return cache_folder() / f"{kind}-{digest}{extension}"


def _load(entry: Path) -> dict[str, Array] | None:
    try:
        with np.load(entry, allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in archive.files}
    except Exception:  # absent or damaged: NumPy and zipfile raise many types for the latter
        return None
    with suppress(OSError):
        entry.touch()
    return arrays if _NOTES in arrays else None


def _store(entry: Path, arrays: dict[str, Array]) -> None:
    room = limit("cache") - sum(array.nbytes for array in arrays.values())
    if room < 0:
        return
    with suppress(GpuvisError, OSError):
        _trim(entry.parent, room)
        with confined([entry.parent]), atomic(entry) as partial:
            np.savez(partial, allow_pickle=False, **arrays)


def _trim(folder: Path, room: int) -> None:
    """Delete the entries used longest ago until the rest fit in `room` bytes.

    Other files are left alone.
    """
    entries = []
    names = (f"*-{'[0-9a-f]' * 32}", ".*.partial")
    patterns = [name + extension for name in names for extension in (".npz", ".bin")]
    for entry in chain.from_iterable(map(folder.glob, patterns)):
        with suppress(OSError):
            status = entry.stat()
            entries.append((status.st_mtime_ns, status.st_size, entry))
    for _, size, entry in sorted(entries, reverse=True):
        room -= size
        if room < 0:
            entry.unlink(missing_ok=True)
