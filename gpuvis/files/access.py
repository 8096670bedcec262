"""The gate that every input passes. It keeps a server in its root, and records what is read."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from gpuvis.errors import GpuvisError
from gpuvis.files.resources import SAMPLE_DATA

_roots: ContextVar[tuple[Path, ...] | None] = ContextVar("roots", default=None)
_inputs: ContextVar[dict[Path, None] | None] = ContextVar("inputs", default=None)


@contextmanager
def confined(roots: Sequence[Path]) -> Iterator[None]:
    """Inside the block, only these files and folders, and the shipped samples, can be reached."""
    token = _roots.set((*(root.resolve() for root in roots), SAMPLE_DATA))
    try:
        yield
    finally:
        _roots.reset(token)


@contextmanager
def recording_inputs() -> Iterator[dict[Path, None]]:
    """Gather, in order, the absolute paths of the files that are read inside the block."""
    inputs: dict[Path, None] = {}
    token = _inputs.set(inputs)
    try:
        yield inputs
    finally:
        _inputs.reset(token)


def is_reachable(path: Path) -> bool:
    """Tell whether the path, with its links followed, lies inside the roots."""
    roots = _roots.get()
    try:
        return roots is None or any(path.resolve().is_relative_to(root) for root in roots)
    except (OSError, ValueError, RuntimeError):
        return False


def reachable(path: Path | str) -> Path:
    """Return the path, or refuse one outside the roots without telling whether it exists."""
    if "\0" in str(path) or not is_reachable(Path(path)):
        raise GpuvisError(
            f"{path} lies outside the folder that this server may use. Start it with another"
            " --root."
        )
    return Path(path)


def readable(path: Path | str) -> Path:
    """Check that an input file can be read, and record it.

    Call it before any library opens a user's path.
    """
    path = reachable(path)
    try:
        if path.is_dir():
            raise GpuvisError(f"{path} is a folder, but a file is needed here.")
        if not path.is_file():
            raise GpuvisError(
                f"{path} does not exist, or is not a regular file. Check the name and the folder."
            )
        path.open("rb").close()
    except OSError as error:
        raise GpuvisError(f"{path} cannot be read: {error.strerror}.") from error

    inputs = _inputs.get()
    if inputs is not None:
        inputs[path.absolute()] = None
    return path


def natural_key(name: str) -> list[tuple[int, int, str]]:
    """Sort key that puts `t2` before `t10`."""
    return [
        (0, int(part), "") if part.isdecimal() else (1, 0, part.lower())
        for part in re.split(r"(\d{1,30})", name)
    ]


def list_folder(folder: Path) -> list[Path]:
    """Return a folder's files and folders in natural order, without hidden or unreachable ones."""
    try:
        entries = [entry for entry in reachable(folder).iterdir() if not entry.name.startswith(".")]
    except OSError as error:
        raise GpuvisError(f"The folder {folder} cannot be listed: {error.strerror}.") from error
    return sorted(filter(is_reachable, entries), key=lambda entry: natural_key(entry.name))


def suffix(path: Path) -> str:
    """Return the lower-case extension, looking through `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def stem(path: Path) -> str:
    """Return the file's name without its extension or `.gz`."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
