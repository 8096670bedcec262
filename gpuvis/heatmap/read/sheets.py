"""Sample annotations: a sample sheet, matched by name, or a `.cls` file, matched by position."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path, PureWindowsPath

from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import note
from gpuvis.files.access import suffix
from gpuvis.files.cells import is_missing
from gpuvis.files.expression.columns import plain_heading
from gpuvis.files.names import distinct
from gpuvis.files.table import read_table
from gpuvis.files.text import peek, read_text

_CLS_START = re.compile(r"\s*\d+[ \t]+\d+[ \t]+1\s*\n\s*#")
_EXTENSION = re.compile(r"(?i)(\.(cel|gpr|bam|sam|fastq|fq|txt|tsv|csv|gz|counts?))+$")


def read_sample_sheet(path: Path, samples: Sequence[str]) -> dict[str, list[str]]:
    """Return a label per sample for each of the file's annotations."""
    if suffix(path) == ".cls" or _CLS_START.match(peek(path, 4096)):
        return _read_classes(path, len(samples))
    table = read_table(path, header=True)
    if set(table.names) & set(samples):  # its first line is a sample too
        table = read_table(path, header=False)
    columns = [table.text(column) for column in range(table.width)]

    def matches(spell: Callable[[str], str], column: int) -> list[int | None]:
        rows = {spell(cell): row for row, cell in enumerate(columns[column])}
        return [rows.get(spell(sample)) for sample in samples]

    options = [(spell, column) for spell in (str, _loosely) for column in range(table.width)]
    spell, key = min(options, key=lambda option: matches(*option).count(None))
    rows = matches(spell, key)
    if rows.count(None) == len(rows):
        raise GpuvisError(
            f"{path} names none of the matrix's samples ({some(samples, 3)}); its first column has"
            f" {some(columns[0], 3) or 'no rows'}.\nGive it a header, and a column with the"
            " matrix's sample names."
        )
    keys = [spell(cell) for cell in columns[key]]
    for row in rows:
        if row is not None and (first := keys.index(keys[row])) != row:
            raise GpuvisError(
                f"{table.place(row, key)} repeats the sample of line {table.line(first)}. Keep one."
            )
    if absent := [sample for sample, row in zip(samples, rows, strict=True) if row is None]:
        note(f"{path.name} does not list {some(absent)}, which are in no group.")
    if unused := len(table) - len(set(rows) - {None}):
        note(f"{path.name} lists {unused:,} samples that the matrix does not have.")
    names = distinct([name or f"column {column + 1}" for column, name in enumerate(table.names)])
    return {
        name: [
            "" if row is None or _is_unknown(cells[row]) else " ".join(cells[row].split())
            for row in rows
        ]
        for column, (name, cells) in enumerate(zip(names, columns, strict=True))
        if column != key
    }


def _is_unknown(cell: str) -> bool:
    # Those are treatments and genotypes.
    return is_missing(cell) and cell.lower() not in ("none", "null")


def _loosely(name: str) -> str:
    """Spell a name without what file systems and R do to it: folders, extensions, punctuation, a
    leading X.
    """
    return (
        re.sub(r"^x(?=\d)", "", plain_heading(_EXTENSION.sub("", PureWindowsPath(name).name)))
        or name
    )


def _read_classes(path: Path, count: int) -> dict[str, list[str]]:
    lines = [line.strip() for line in read_text(path).split("\n") if line.strip()]
    named = [line.lstrip("#").split() for line in lines[1:] if line.startswith("#")]
    labels = [label for line in lines[1:] if not line.startswith("#") for label in line.split()]
    if len(labels) != count:
        raise GpuvisError(
            f"{path} gives {len(labels):,} classes, but the matrix has"
            f" {counted(count, 'sample')}.\nA .cls file has a line of counts, a line of names after"
            " #, and then a class for each sample in order."
        )

    names = named[0] if named else []
    used = list(dict.fromkeys(labels))
    if lines[0].lower().startswith("#numeric") or set(used) <= set(names) or not names:
        return {"class": labels}
    if len(used) > len(names):
        raise GpuvisError(
            f"{path} names {len(names)} classes on its second line but uses {some(used)}. Name"
            " each."
        )

    by_number = {str(number): name for number, name in enumerate(names)}
    by_appearance = dict(zip(used, names, strict=False))
    meaning = by_number if set(used) <= set(by_number) else by_appearance
    if any(meaning[label] != by_appearance[label] for label in used) or meaning is by_appearance:
        note(
            f"{path.name}: classes were named as"
            f" {some(f'{label} = {meaning[label]}' for label in used)}."
        )
    return {"class": [meaning[label] for label in labels]}
