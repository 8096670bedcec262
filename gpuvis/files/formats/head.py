"""The start of a file, or the listing of a folder: all that a signature may look at."""

import re
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from gpuvis.errors import GpuvisError
from gpuvis.feedback import collecting_notes
from gpuvis.files.access import list_folder, reachable, suffix
from gpuvis.files.text import peek, read_bytes

if TYPE_CHECKING:
    from gpuvis.files.table import Table

HDF5_MARK = b"\x89HDF\r\n\x1a\n"

_LINES = 40


class Head:
    """Each part is read when first asked for. One that does not apply is empty, never an error."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_folder = reachable(path).is_dir()
        self.name = path.name.lower().removesuffix(".gz")
        self.suffix = suffix(path)

    @cached_property
    def start(self) -> bytes:
        """The first bytes, decompressed."""
        try:
            return b"" if self.is_folder else read_bytes(self.path, 512)
        except GpuvisError:
            return b""

    @cached_property
    def text(self) -> str:
        """The first 64 kB, if they are text."""
        return "" if self.is_folder else peek(self.path)

    @cached_property
    def lines(self) -> list[str]:
        """The first few lines that are not blank."""
        lines = self.text.split("\n", _LINES)[:_LINES]
        return [line for line in lines if line.strip()]

    @cached_property
    def header(self) -> list[str]:
        """A Parquet file's columns, or the cells of the first line that is no comment."""
        if self.start.startswith(b"PAR1"):
            return self.table.names if self.table else []

        line = next((line for line in self.lines if not line.startswith("#")), "")
        separator = "\t" if "\t" in line else max(",;", key=line.count)
        return [cell.strip().strip('"') for cell in line.split(separator)]

    def has_columns(self, *names: str) -> bool:
        """Tell whether the header holds all of these, in any letter case."""
        return self._headings.issuperset(name.lower() for name in names)

    def has_column_like(self, pattern: str) -> bool:
        return any(re.fullmatch(pattern, name, re.IGNORECASE) for name in self.header)

    @cached_property
    def _headings(self) -> set[str]:
        return {name.lower() for name in self.header}

    @cached_property
    def table(self) -> "Table | None":
        """The first rows, parsed. This costs far more than `header`."""
        from gpuvis.files.table import first_rows

        with collecting_notes():
            return None if self.is_folder else first_rows(self.path)

    @cached_property
    def hdf5_keys(self) -> set[str]:
        """The names in an HDF5 file's first two levels, as `matrix` and `matrix/data`."""
        if not self.start.startswith(HDF5_MARK):
            return set()

        from gpuvis.files.binary import top_keys

        return top_keys(self.path)

    @cached_property
    def children(self) -> list["Head"]:
        return [Head(path) for path in list_folder(self.path)] if self.is_folder else []

    @property
    def is_zarr(self) -> bool:
        marks = (self.path / name for name in (".zgroup", "zarr.json"))
        return self.is_folder and any(mark.exists() for mark in marks)

    def needed(self, *patterns: str) -> Path:
        """Return the path of a child that the signature has found."""
        if (found := self.child(*patterns)) is None:
            raise GpuvisError(f"{self.path} no longer holds {patterns[0]}. Open it again.")
        return found.path

    def child(self, *patterns: str) -> "Head | None":
        """Return what lies in a folder under the first pattern that fits.

        A pattern is in lower case, without `.gz`, and may go down, as `spatial/*.json` does.
        """
        for pattern in patterns:
            name, _, rest = pattern.partition("/")
            for child in self.children:
                if fnmatchcase(child.name, name) and (
                    found := child.child(rest) if rest else child
                ):
                    return found
        return None
