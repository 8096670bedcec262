"""Sample annotations: a sample sheet, matched by name, or a `.cls` file, matched by position."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path, PureWindowsPath

from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import note
from gpuvis.files.cells import is_missing
from gpuvis.files.expression.columns import headings_of
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.microarrays import CLASSES
from gpuvis.files.roles.kinds import plain_heading
from gpuvis.files.roles.model import Roles, Scheme, assign
from gpuvis.files.table import read_table
from gpuvis.files.text import read_text

_PROBES = 2000  # samples that are looked up to choose the key
_EXTENSION = re.compile(r"(?i)(\.(cel|gpr|bam|sam|fastq|fq|txt|tsv|csv|gz|counts?|raw|d|mzml))+$")


def read_sample_sheet(path: Path, samples: Sequence[str]) -> dict[str, list[str]]:
    """Return a label per sample for each of the file's annotations."""
    if CLASSES.matches(Head(path)):
        return _read_classes(path, len(samples))

    table = read_table(path, header=True)
    if set(table.names) & set(samples):  # its first line is a sample too
        table = read_table(path, header=False)
    scheme = Scheme(
        {"run": "names the sample", "annotation": "describes it"},
        by_kind={"run": "annotation", "row number": "annotation"},
        refine=lambda roles: _with_key(roles, samples),
    )
    roles = assign(table, scheme)
    rows = _rows(samples, roles.key("run")) if roles.of("run") else []
    if not any(rows):
        raise GpuvisError(
            f"{path} names none of the matrix's samples ({some(samples, 3)}); its first column has"
            f" {some(table.text(0), 3) or 'no rows'}.\nGive it a header, and a column with the"
            " matrix's sample names."
        )

    if absent := [sample for sample, found in zip(samples, rows, strict=True) if not found]:
        note(f"{path.name} does not list {some(absent)}, which are in no group.")
    if unused := len(table) - len({row for found in rows for row in found}):
        note(f"{path.name} lists {unused:,} samples that the matrix does not have.")
    return _annotations(roles, rows)


def _with_key(roles: Roles, samples: Sequence[str]) -> Roles:
    """The key is the column that names most samples."""
    columns = [column for column in range(roles.table.width) if column not in roles.stated]
    if roles.is_stated("run") or not columns:
        return roles

    probes = samples[:: 1 + len(samples) // _PROBES]
    for spell in (str, _loosely):
        wanted = set(map(spell, probes))
        found = {at: len(wanted.intersection(map(spell, roles.table.text(at)))) for at in columns}
        best = max(found, key=found.__getitem__)
        if found[best] == len(wanted):
            break
    return roles.giving([best], "run")


def _rows(samples: Sequence[str], keys: Sequence[str]) -> list[list[int]]:
    """Return each sample's rows of the sheet, by the spelling that finds more of them."""

    def by(spell: Callable[[str], str]) -> list[list[int]]:
        rows: dict[str, list[int]] = {}
        for row, key in enumerate(keys):
            rows.setdefault(spell(key), []).append(row)
        return [rows.get(spell(sample), []) for sample in samples]

    exact = by(str)
    return exact if all(exact) else min(exact, by(_loosely), key=lambda rows: rows.count([]))


def _annotations(roles: Roles, rows: Sequence[Sequence[int]]) -> dict[str, list[str]]:
    """A sample may have a row per lane. What differs between those does not describe it."""
    table = roles.table
    headings = headings_of(table)
    repeated = [found for found in rows if len(found) > 1]
    annotations = {}
    differing = []
    for column in roles.of("annotation"):
        cells = ["" if _is_unknown(cell) else " ".join(cell.split()) for cell in table.text(column)]
        if any(cells[row] != cells[found[0]] for found in repeated for row in found):
            differing.append(headings[column])
        else:
            annotations[headings[column]] = [cells[found[0]] if found else "" for found in rows]

    if differing and not annotations:
        first, second = repeated[0][:2]
        place = table.place(second, roles.of("run")[0])
        raise GpuvisError(f"{place} repeats the sample of line {table.line(first)}. Keep one.")
    if differing:
        note(f"{table.path.name} repeats samples, with different {some(differing)}; not used.")
    return annotations


def _is_unknown(cell: str) -> bool:
    # Those are treatments and genotypes.
    return is_missing(cell) and cell.lower() not in ("none", "null")


def _loosely(name: str) -> str:
    """Spell a name without what file systems and R add: folders, extensions, dots, a leading X."""
    bare = plain_heading(_EXTENSION.sub("", PureWindowsPath(name).name))
    return re.sub(r"^x(?=\d)", "", bare) or name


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
