"""What a gene is called: its identifier, symbol and description, and finding it by any of them."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note
from gpuvis.files.cells import is_missing, is_number
from gpuvis.files.text import read_text

_SYMBOL = re.compile(
    r"(?i).*symbol.*|(external.?|associated.?|pg.)?gene.?(short.?)?names?|feature.?name"
    r"|(pg.)?genes?|name"
)
_DESCRIPTION = re.compile(
    r"(?i).*descr.*|.*(gene|protein).?(title|product|names?)|product|annotation|definition|name"
)
_VERSION = re.compile(r"(?i)^((?:ens[a-z]*|[nx][mrp]_)\d+)\.\d+(_par_y)?$")
_MEMBERS = re.compile(r";|\||///")  # of a protein group, or of a probe that fits several genes
_WORD = re.compile(r"[\w-]+")
_LIKE_A_SYMBOL = re.compile(r"[A-Z][A-Z0-9-]+(?= )")

# From the coarsest to the finest, because a name may hold a comma or a space.
_SEPARATORS = tuple(map(re.compile, (r"[\r\n\t]+", ",", r"[;|]", r"\s+", r"[/+:]")))
_WRAPPING = " \"'`“”‘’[]{}\ufeff\u00a0"
_MOST_LISTED = 20


class Match(NamedTuple):
    """What a list of names came to."""

    rows: list[int]  # in the list's order, each once
    found: list[str]
    absent: list[str]

    def note_absent(self, where: str = "the matrix") -> None:
        if self.absent:
            note(
                f"{len(self.absent):,} of the listed genes are not in {where}:"
                f" {some(self.absent, _MOST_LISTED)}."
            )


@dataclass(frozen=True)
class Genes:
    """The genes of a data set, by row.

    `symbols` and `descriptions` are empty, or have an entry per gene that is "" where unknown.
    """

    ids: Sequence[str]
    symbols: Sequence[str] = ()
    descriptions: Sequence[str] = ()
    aliases: Sequence[Sequence[str]] = ()  # further columns of names

    @classmethod
    def from_columns(cls, ids: Sequence[str], columns: Mapping[str, Sequence[str]]) -> "Genes":
        """Find the symbols and descriptions among a table's columns of text."""
        symbols = [columns[name] for name in symbol_columns(columns)]
        described = description_column(columns)
        return cls(
            ids,
            _known(symbols[0]) if symbols else (),
            _known(columns[described]) if described else (),
            symbols[1:],
        )

    def __len__(self) -> int:
        return len(self.ids)

    def label(self, row: int) -> str:
        """Return the symbol, or the identifier if there is none."""
        return (self.symbols[row] if self.symbols else "") or self.ids[row]

    def description(self, row: int) -> str:
        return self.descriptions[row] if self.descriptions else ""

    @cached_property
    def names(self) -> list[str]:
        """Every identifier and symbol once, to offer in a search box."""
        symbols = (name for column in (self.symbols, *self.aliases) for name in column)
        return list(dict.fromkeys([*self.ids, *(name for name in symbols if not is_missing(name))]))

    def rows_named(self, name: str) -> list[int]:
        """Return the rows with this identifier or symbol.

        Failing that: in another letter case, without Ensembl's or RefSeq's version, or as one
        member of a group such as `P1;P2`.
        """
        return self._exact.get(name) or self._loose.get(_loosely(name), [])

    def find(self, text: str) -> int | None:
        """Return the row that best fits a search: by name, or else by its description."""
        return next(iter(self.rows_named(text.strip()) or self._described_by(text)), None)

    def match(self, entries: Iterable[str]) -> Match:
        """Look up a list. An entry may be a name, or many that were pasted with any separator."""
        names = list(dict.fromkeys(name for entry in entries for name in self._split(entry, 0)))
        rows = {name: self.rows_named(name) for name in names}
        return Match(
            list(dict.fromkeys(row for name in names for row in rows[name])),
            [name for name in names if rows[name]],
            [name for name in names if not rows[name]],
        )

    def _split(self, entry: str, level: int) -> Iterator[str]:
        if entry in self._exact:
            yield entry
            return

        entry = entry.strip(_WRAPPING)
        if level == len(_SEPARATORS) or self.rows_named(entry):
            yield from filter(None, [entry])
            return
        for part in _SEPARATORS[level].split(entry):
            yield from self._split(part, level + 1)

    def _described_by(self, text: str) -> list[int]:
        """Descriptions that hold the text as whole words come before those that only contain it."""
        wanted = text.strip().casefold()
        rows = [row for row, cell in enumerate(self.descriptions) if wanted in cell.casefold()]
        whole = re.compile(rf"(?<!\w){re.escape(wanted)}(?!\w)")
        as_words = [row for row in rows if whole.search(self.descriptions[row].casefold())]
        return (as_words or rows) if _WORD.search(wanted) else []

    @cached_property
    def _exact(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for column in (self.ids, self.symbols, *self.aliases):
            for row, name in enumerate(column):
                if column is self.ids or not is_missing(name):
                    same = rows.setdefault(name, [])
                    if not same or same[-1] != row:
                        same.append(row)
        return rows

    @cached_property
    def _loose(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for name, named in self._exact.items():
            for spelling in {_loosely(part) for part in (name, *_MEMBERS.split(name))} - {""}:
                rows.setdefault(spelling, []).extend(named)

        # Old array files have no symbols, but begin many descriptions with one.
        for row, text in enumerate(() if self.symbols else self.descriptions):
            if symbol := _LIKE_A_SYMBOL.match(text):
                rows.setdefault(_loosely(symbol[0]), []).append(row)
        return rows


def symbol_columns(columns: Mapping[str, Sequence[str]]) -> list[str]:
    """Return the headings of the columns that hold symbols, the likeliest first."""
    named = [
        name for name, cells in columns.items() if _SYMBOL.fullmatch(name) and not _is_prose(cells)
    ]
    return sorted(named, key=lambda name: ("symbol" not in name.lower(), name.lower() == "name"))


def description_column(columns: Mapping[str, Sequence[str]]) -> str | None:
    """Return the heading of the column that describes genes in words, if there is one."""
    named = [name for name in columns if _DESCRIPTION.fullmatch(name)]
    in_words = [name for name in named if _is_prose(columns[name])]
    return next(iter(in_words or [name for name in named if "descr" in name.lower()]), None)


def with_files_read(entries: Iterable[str]) -> tuple[str, ...]:
    """Put the lines of FILE in the place of each entry `@FILE`.

    Of a table with numbers in it, such as a list of results, only the names are taken.
    """
    names: list[str] = []
    for entry in entries:
        if entry.startswith("@") and len(entry) > 1:
            names += _read_list(Path(entry[1:]).expanduser())
        else:
            names.append(entry)
    return tuple(names)


def _read_list(path: Path) -> list[str]:
    lines = [line.strip(" ") for line in read_text(path).split("\n")]
    lines = [line for line in lines if line.strip() and not line.startswith("#")]
    if not lines:
        raise GpuvisError(f"{path} names no gene. Write the names in it, for example one per line.")

    separator = "\t" if "\t" in lines[-1] else ","
    last = [cell.strip(_WRAPPING) for cell in lines[-1].split(separator)]
    worded = [at for at, cell in enumerate(last) if not is_number(cell) and not is_missing(cell)]
    if len(lines) < 2 or not worded or not any(map(is_number, last)):
        return lines

    rows = [[cell.strip(_WRAPPING) for cell in line.split(separator)] for line in lines]
    note(f"{path.name} is a table, so the genes were taken from its column {worded[0] + 1}.")
    return [row[worded[0]] for row in rows if len(row) > worded[0] and any(map(is_number, row))]


def _loosely(name: str) -> str:
    return _VERSION.sub(r"\1", name.strip()).casefold()


def _known(cells: Sequence[str]) -> list[str]:
    return ["" if is_missing(cell) else cell for cell in cells]


def _is_prose(cells: Sequence[str]) -> bool:
    some_cells = [cell for cell in cells[:: 1 + len(cells) // 200] if not is_missing(cell)]
    spaced = sum(" " in _MEMBERS.split(cell)[0].strip() for cell in some_cells)
    return 2 * spaced > len(some_cells)
