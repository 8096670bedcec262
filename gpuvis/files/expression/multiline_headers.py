"""Formats with several header lines: GCT, RES, Stanford's CDT and PCL, and Clustergrammer's."""

import re
from dataclasses import replace
from pathlib import Path

from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.cells import is_missing
from gpuvis.files.dialect import is_blank, split
from gpuvis.files.expression.columns import Layout, extract
from gpuvis.files.expression.matrix import Expression
from gpuvis.files.names import distinct
from gpuvis.files.table import Table, parse_table
from gpuvis.files.text import read_utf8


class Lines:
    """A file whose first lines are taken one at a time, and the rest as a table."""

    def __init__(self, path: Path, kind: str) -> None:
        self.path = path
        self.kind = kind
        self.data = read_utf8(path)
        self.separator = "\t" if b"\t" in self.data else ";" if b";" in self.data[:4096] else ","
        self.offset = self.number = 0

    def ahead(self) -> list[str]:
        """Return the cells of the next line that is not blank, if any, without taking it."""
        while self.offset < len(self.data):
            line = self.data[self.offset : self._end()].decode()
            if not is_blank(line):
                return split(line, self.separator)
            self.skip()
        return []

    def take(self, what: str) -> list[str]:
        if not (cells := self.ahead()):
            raise self.fault(f"it ends before {what}")
        self.skip()
        return cells

    def skip(self) -> None:
        self.offset, self.number = self._end() + 1, self.number + 1

    def table(self, names: list[str], end: int | None = None) -> Table:
        """Parse the remaining lines, up to a byte offset, as rows under these names."""
        if not self.ahead():
            raise self.fault("it has no rows of values")
        header = self.separator.join(f"c{column}" for column in range(len(names))) + "\n"
        text = header.encode() + self.data[self.offset : end]
        table = parse_table(
            text,
            self.path,
            header=True,
            separator=self.separator,
            comments="",
            first_line=self.number,
        )
        if table.names != split(header, self.separator):
            raise self.fault(
                f"its header names {len(names):,} columns, but the rows below have {table.width:,}"
            )
        return replace(table, names=names)

    def fault(self, cause: str) -> GpuvisError:
        return GpuvisError(
            f"{self.path}, line {max(1, self.number):,}: this is not a whole {self.kind} file;"
            f" {cause}.\nMend that line, or write the file again."
        )

    def _end(self) -> int:
        end = self.data.find(b"\n", self.offset)
        return len(self.data) if end < 0 else end


def trimmed(cells: list[str]) -> list[str]:
    """Drop the empty cells that a spreadsheet adds at the end of a line."""
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _labels(cells: list[str], count: int) -> list[str]:
    return [
        "" if is_missing(cell) or cell == "-666" else cell
        for cell in (cells + [""] * count)[:count]
    ]


def _matrix(lines: Lines, names: list[str], gene: int, first_sample: int) -> Expression:
    if len(names) <= first_sample:
        raise lines.fault("its header names no samples")
    table = lines.table(names)
    others = [
        column
        for column in range(gene + 1, first_sample)
        if names[column].upper() not in ("GWEIGHT", "GORDER")
    ]
    numbers = [column for column in others if table.numeric_share(column) == 1]
    text = [column for column in others if column not in numbers]
    return extract(
        table, Layout([gene], dict(list(enumerate(names))[first_sample:]), text, numbers, None, {})
    )


def _check_count(matrix: Expression, rows: int) -> None:
    if rows != len(matrix.genes):
        note(
            f"{matrix.name} announces {rows:,} genes but has {len(matrix.genes):,}. It may have"
            " been cut or edited."
        )


def read_gct(path: Path) -> Expression:
    """Versions 1.2 and 1.3. The latter has any number of annotations for genes and for samples."""
    lines = Lines(path, "GCT")
    if not re.match(r"#1[.,][23]", lines.take("its version")[0]):
        raise lines.fault("it should start with #1.2 or #1.3")

    sizes = " ".join(lines.take("its size")).split()
    if len(sizes) not in (2, 4) or not all(re.fullmatch("[0-9]{1,12}", size) for size in sizes):
        raise lines.fault("this line should give the numbers of genes and samples")

    rows, samples, annotations, track_count = [*map(int, sizes), 1, 0][:4]
    names = trimmed(lines.take("its header"))
    if len(names) != 1 + annotations + samples:
        if len(sizes) == 4:
            raise lines.fault(
                f"it announces {1 + annotations + samples:,} columns, but the header has"
                f" {len(names):,}"
            )
        note(f"{path.name} announces {samples:,} samples but has {len(names) - 2:,}.")

    described = [lines.take("its last sample annotation") for _ in range(track_count)]
    matrix = _matrix(lines, names, 0, 1 + annotations)
    _check_count(matrix, rows)
    labels = [_labels(cells[1 + annotations :], samples) for cells in described]
    return replace(
        matrix, tracks=dict(zip(distinct([cells[0] for cells in described]), labels, strict=True))
    )


def read_res(path: Path) -> Expression:
    """Description, accession, then a value and a call for each sample."""
    lines = Lines(path, "RES")
    samples = trimmed(lines.take("its header"))[2::2]
    count = trimmed(lines.take("the number of genes"))

    # That was the line of sample descriptions, which may be blank.
    if len(count) != 1 or not count[0].isdecimal():
        count = trimmed(lines.take("the number of genes"))
    if len(count) != 1 or not re.fullmatch("[0-9]{1,12}", count[0]) or not samples:
        raise lines.fault(
            "sample names, their descriptions and the number of genes should come first"
        )

    table = lines.table(
        ["Description", "Accession", *(name for sample in samples for name in (sample, "call"))]
    )
    columns = {2 + 2 * index: sample for index, sample in enumerate(samples)}
    matrix = extract(
        table, Layout([1], columns, [0], [], "call", {column: column + 1 for column in columns})
    )
    _check_count(matrix, int(count[0]))
    return matrix


def read_stanford(path: Path) -> Expression:
    """CDT and PCL. Tree node ids (GID, AID) and weights (GWEIGHT, EWEIGHT) are not data."""
    lines = Lines(path, "CDT or PCL")
    names = trimmed(lines.take("its header"))
    upper = [name.upper() for name in names]
    gene = int(upper[:1] == ["GID"])
    last_annotation = max(
        (at for at, name in enumerate(upper) if name in ("NAME", "GWEIGHT", "GORDER")), default=gene
    )
    while (cells := lines.ahead()) and cells[0].upper() in ("AID", "EWEIGHT", "EORDER"):
        lines.skip()
    return _matrix(lines, names, gene, max(gene, last_annotation) + 1)


def read_clustergrammer(path: Path) -> Expression:
    """Extra header rows and label columns hold categories, each cell written as `Title: value`."""
    lines = Lines(path, "Clustergrammer")
    header = trimmed(lines.take("its header"))
    first_sample = max(1, next((index for index, cell in enumerate(header) if cell), 1))
    count = len(header) - first_sample
    tracks: dict[str, list[str]] = {}
    while (cells := lines.ahead()) and not any(cells[:first_sample]):
        title, labels = _titled(cells[first_sample:], f"category {len(tracks) + 1}")
        tracks[title] = _labels(labels, count)
        lines.skip()

    matrix = _matrix(lines, header, 0, first_sample)
    return replace(
        matrix,
        genes=_titled(matrix.genes, "")[1],
        samples=_titled(matrix.samples, "")[1],
        gene_text=dict(_titled(cells, name) for name, cells in matrix.gene_text.items()),
        tracks=tracks,
    )


def _titled(cells: list[str], otherwise: str) -> tuple[str, list[str]]:
    """Split off the title that all cells share."""
    title = cells[0].partition(": ")[0] if cells else ""
    if title and all(cell.startswith(f"{title}: ") for cell in cells if cell):
        return title, [cell[len(title) + 2 :] for cell in cells]
    return otherwise, cells
