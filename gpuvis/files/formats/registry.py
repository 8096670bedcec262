"""What a format declares, and finding the formats among files and folders."""

import functools
import importlib
import pkgutil
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note
from gpuvis.files import formats
from gpuvis.files.access import recording_inputs
from gpuvis.files.formats.head import Head

_DEEPEST = 3  # folders within folders, as in results/salmon/sample/quant.sf
_TRIES = 10  # of a name deep in a tree that has never had a format


@dataclass(frozen=True)
class Format:
    """One tool's output."""

    name: str  # what `--json` gives as `format`
    title: str  # for people
    files: str  # what to open, for the manual
    workspaces: tuple[str, ...]  # those that `gpuvis open` may choose; none for a side file
    matches: Callable[[Head], object]  # a signature that can hardly match anything else
    read: Callable[..., Any] | None = None  # None where a workspace has the reader
    beside: tuple[str, ...] = ()  # further workspaces, which take it along with their own files
    cells: bool = False  # `read` takes a path and `CellOptions`, and returns `Annotated`
    general: bool = False  # a container, such as `.npy`, which is tried after all others
    refusal: str = ""  # for a format that is known but not read: what to do instead


class Found(NamedTuple):
    format: Format | None
    path: Path


@functools.cache
def all_formats() -> tuple[Format, ...]:
    found: dict[str, Format] = {}
    for module in pkgutil.iter_modules(formats.__path__):
        members = vars(importlib.import_module(f"{formats.__name__}.{module.name}"))
        for member in members.values():
            several = member if isinstance(member, tuple) else (member,)
            found |= {item.name: item for item in several if isinstance(item, Format)}
    return tuple(sorted(found.values(), key=lambda item: item.general))


def identify(path: Path) -> Format | None:
    """Return the format of a file, or of a folder as a whole."""
    with recording_inputs():  # a glance makes no file an input
        return _identify(Head(path))


def _identify(head: Head, likely: Format | None = None) -> Format | None:
    if likely and not likely.general and likely.matches(head):
        return likely
    return next((item for item in all_formats() if item.matches(head)), None)


def find(paths: Sequence[Path]) -> list[Found]:
    """List the inputs in order, each with its format if it has one.

    A folder that is no format itself gives its files, and whatever has a format further down.
    """
    with recording_inputs():
        return list(_Walk().through(paths, 0))


class _Walk:
    """A tool writes the same names into each sample's folder, so few of those are judged."""

    def __init__(self) -> None:
        self._by_name: dict[str, Format] = {}
        self._searches: Counter[tuple[int, str]] = Counter()  # by depth and name
        self._fruitful: set[tuple[int, str]] = set()

    def through(self, paths: Sequence[Path], depth: int) -> Iterator[Found]:
        previous = None  # neighbours are mostly alike
        for path in paths:
            place = depth, path.name
            if depth > 1 and self._searches[place] >= _TRIES and place not in self._fruitful:
                continue
            self._searches[place] += 1

            head = Head(path)
            previous = _identify(head, self._by_name.get(path.name, previous))
            if previous:
                self._by_name[path.name] = previous
            for found in self._within(head, previous, depth):
                self._fruitful.add(place)
                yield found

    def _within(self, head: Head, format: Format | None, depth: int) -> Iterator[Found]:
        if format or (not head.is_folder and depth < 2):
            yield Found(format, head.path)
        elif depth < _DEEPEST:
            yield from self.through([child.path for child in head.children], depth + 1)


def refuse_unsupported(found: Sequence[Found]) -> None:
    """Say what to do, if every input is of a format that is known and not read."""
    refused = [(item, path) for item, path in found if item and item.refusal]
    if refused and len(refused) == len(found):
        item, path = refused[0]
        raise GpuvisError(f"{path} is {item.title}, which gpuvis does not read.\n{item.refusal}")


def format_name(paths: Sequence[Path], workspace: str) -> str:
    """Name the format of the first input that this workspace opens as one; else `table`."""
    found = _Walk().through(paths, 0)
    formats = (item for item, _ in found if item)
    usable = (
        item
        for item in formats
        if workspace in item.workspaces or (item.cells and workspace in item.beside)
    )
    return next((item.name for item in usable), "table")


def note_unused(paths: Iterable[Path]) -> None:
    """Name the files that were given, or lie in a folder that was, and were not read."""
    if names := list(dict.fromkeys(path.name for path in paths)):
        note(f"Not read: {some(names, 8)}.")
