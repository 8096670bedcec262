"""Formats with a file per sample, read one after another into a single matrix."""

import contextvars
import os
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import polars as pl

from gpuvis.arrays import Floats
from gpuvis.errors import GpuvisError, counted, some, unknown
from gpuvis.feedback import note, progress
from gpuvis.files.access import stem
from gpuvis.files.expression.draws import summarise_draws
from gpuvis.files.expression.joining import side_by_side
from gpuvis.files.expression.matrix import Expression, Quality
from gpuvis.files.expression.transcripts import Rows, rows_for
from gpuvis.files.formats.expression import PerSample, Wishes
from gpuvis.files.names import distinct
from gpuvis.files.table import Table, parse_table
from gpuvis.files.text import read_utf8

T = TypeVar("T")

_THREADS = min(4, os.cpu_count() or 1)
_AT_ONCE = 16  # columns
_SAMPLED = 4  # files that tell which quantity is meant


class Sample(NamedTuple):
    values: Floats
    quality: Floats | None
    draws: int


def read_samples(format: PerSample, paths: Sequence[Path], wishes: Wishes) -> Expression:
    quantity = _quantity(format, paths, wishes.quantity)
    names = sample_names(paths, format.own_name)

    # Files mostly list the same genes. Those that do not are read in a further round, and joined.
    parts = []
    left = list(range(len(paths)))
    while left:
        reading = _Reading.like(format, paths[left[0]], quantity, wishes)
        part, taken = reading.matrix([paths[at] for at in left], [names[at] for at in left])
        parts.append(part)
        left = [at for place, at in enumerate(left) if place not in taken]

    others = [name for name in format.quantities if name != quantity]
    note(f"The values are {quantity}." + (f" --quantity gives {some(others)}." if others else ""))
    return side_by_side(parts)


def sample_names(paths: Sequence[Path], own_name: str) -> list[str]:
    """Name each sample by its file, or by the nearest folder that tells it from the others."""

    def by_file(path: Path) -> str:
        name = path.name.removesuffix(".gz")
        own = re.search(f"(?i)(?:{own_name})$", name)
        return (name[: own.start()] if own else stem(path)).strip("._- ")

    files = [by_file(path) for path in paths]
    folders = [[*(part.name for part in path.absolute().parents), "", ""] for path in paths]
    nearest = [file or above[0] for file, above in zip(files, folders, strict=True)]
    options = [nearest, *([above[level] for above in folders] for level in range(3))]
    for names in options:
        if all(names) and len(set(names)) == len(names):
            return names

    starts = [above[0 if file else 1] for file, above in zip(files, folders, strict=True)]
    return distinct(f"{start} {name}".strip() for start, name in zip(starts, nearest, strict=True))


def read_column(format: PerSample, path: Path, quantity: str) -> tuple[pl.Series, Floats]:
    """Return a file's names and one of its columns."""
    if format.binary and (found := format.binary(path, quantity)):
        return pl.Series(found[0], dtype=pl.String), found[1]

    data = read_utf8(path)
    if not format.header and (quick := _quick_column(data, quantity)):
        names, values = quick
    else:
        table = _table(format, path, data)
        names = pl.Series(table.text(0), dtype=pl.String)
        values = table.numbers(quantity)

    if format.tallies:
        is_gene = ~names.is_in(format.tallies)
        return names.filter(is_gene), values[is_gene.to_numpy()]
    return names, values


def _quick_column(data: bytes, quantity: str) -> tuple[pl.Series, Floats] | None:
    """Parse only two columns of a file that is as its tool wrote it."""
    header = data[: data.find(b"\n")].decode().split("\t")
    if quantity not in header[1:] or len(set(header)) < len(header) or b'"' in data:
        return None

    schema = dict.fromkeys(header, pl.String) | {quantity: pl.Float64}
    wanted = [0, header.index(quantity)]
    try:
        frame = pl.read_csv(data, separator="\t", columns=wanted, schema=schema, quote_char=None)
    except pl.exceptions.PolarsError:
        return None
    names, values = frame.get_columns()
    return None if names.null_count() or values.null_count() else (names, values.to_numpy())


def _table(format: PerSample, path: Path, data: bytes) -> Table:
    if format.header:
        head = "\t".join(format.header).encode() + b"\n"
        return parse_table(head + data, path, header=True, separator="\t", first_line=0)
    return parse_table(data.removeprefix(b"#gene"), path, header=True)


def _quantity(format: PerSample, paths: Sequence[Path], wanted: str) -> str:
    if wanted:
        by_word = {name.lower(): name for name in format.quantities}
        counts = [name for name, scale in format.quantities.items() if scale == "counts"]
        if chosen := by_word.get(
            wanted.lower(), counts[0] if counts and wanted == "counts" else ""
        ):
            return chosen
        raise unknown("quantity", wanted, format.quantities)
    if not format.choose:
        return next(iter(format.quantities))

    some_paths = paths[:: 1 + len(paths) // _SAMPLED]
    sums = {
        name: float(sum(np.nansum(read_column(format, path, name)[1]) for path in some_paths))
        for name in format.quantities
    }
    return format.choose(sums)


@dataclass(frozen=True)
class _Reading:
    """How to read all files that list the same genes as one of them."""

    format: PerSample
    quantity: str
    with_draws: bool
    listed: pl.Series
    rows: Rows

    @classmethod
    def like(cls, format: PerSample, path: Path, quantity: str, wishes: Wishes) -> "_Reading":
        listed, _ = read_column(format, path, quantity)
        if not len(listed):
            raise GpuvisError(f"{path} has a header but no rows. Copy or write it again.")

        about = {}
        if format.annotations:
            table = _table(format, path, read_utf8(path))
            genes = [row for row, name in enumerate(table.text(0)) if name not in format.tallies]
            for name in format.annotations:
                if table.find(name):  # neither absent nor the first
                    about[name] = np.array(table.text(name), object)[genes].tolist()

        rows = rows_for(listed.to_list(), about, format.gene, wishes, path.name)
        with_draws = wishes.bootstraps and format.quantities[quantity] == "counts"
        return cls(format, quantity, with_draws, listed, rows)

    def sample(self, path: Path) -> Sample | None:
        """Return None for a file with other genes."""
        listed, values = read_column(self.format, path, self.quantity)
        if not listed.equals(self.listed):
            return None

        quality = None
        count = 0
        if self.format.draws and self.with_draws:
            draws = map(self.rows.summed, self.format.draws(path, self.rows.listed))
            quality, count = summarise_draws(draws)
        return Sample(self.rows.summed(values), quality, count)

    def matrix(self, paths: Sequence[Path], names: Sequence[str]) -> tuple[Expression, set[int]]:
        """Return the samples that fit, and their places among the paths."""
        values = _Columns(len(self.rows.names), len(paths))
        quality = None
        taken: list[int] = []
        draws: dict[str, int] = {}
        for place, sample in enumerate(_in_threads(self.sample, paths)):
            progress(f"Reading {counted(len(paths), 'sample')}", place / len(paths))
            if sample is None:
                continue
            if sample.quality is not None:
                quality = quality or _Columns(len(self.rows.names), len(paths), len(taken))
                draws[names[place]] = sample.draws
            if quality:
                quality.append(sample.quality)
            values.append(sample.values)
            taken.append(place)

        samples = [names[place] for place in taken]
        graded = None
        if quality:
            graded = Quality("infrv", quality.finished(), min(draws.values()))
            _note_draws(draws, samples)

        more = f" and {len(taken) - 1:,} more" if len(taken) > 1 else ""
        matrix = Expression(
            f"{paths[0].name}{more}",
            values.finished(),
            self.rows.names,
            samples,
            graded,
            self.rows.about,
            scale=self.format.quantities[self.quantity],
            of_genes=self.rows.owners is not None,
            quantities=tuple(self.format.quantities),
        )
        return matrix, set(taken) | {0}


class _Columns:
    """A C-ordered matrix that is filled from the left, a whole cache line of each row at a time."""

    def __init__(self, rows: int, most: int, missing: int = 0) -> None:
        self._matrix = np.empty((rows, most), np.float32)
        self._matrix[:, :missing] = np.nan
        self._filled = missing
        self._waiting = np.empty((min(_AT_ONCE, most), rows), np.float32)
        self._count = 0

    def append(self, column: Floats | None) -> None:
        with np.errstate(over="ignore"):
            self._waiting[self._count] = np.nan if column is None else column
        self._count += 1
        if self._count == len(self._waiting):
            self._flush()

    def finished(self) -> Floats:
        self._flush()
        return np.ascontiguousarray(self._matrix[:, : self._filled])

    def _flush(self) -> None:
        self._matrix[:, self._filled : self._filled + self._count] = self._waiting[: self._count].T
        self._filled += self._count
        self._count = 0


def _note_draws(draws: dict[str, int], samples: Sequence[str]) -> None:
    counts = " to ".join(map(str, sorted({min(draws.values()), max(draws.values())})))
    note(f"The quality of each value is its inferential relative variance over {counts} draws.")
    if without := [sample for sample in samples if sample not in draws]:
        note(f"These samples have no bootstraps, and so no quality: {some(without)}.")


def _in_threads(work: Callable[[Path], T], paths: Sequence[Path]) -> Iterator[T]:
    """Yield the results in order, with only a few waiting. The work keeps this thread's root."""
    waiting: deque[Future[T]] = deque()
    with ThreadPoolExecutor(_THREADS) as pool:
        for path in paths:
            waiting.append(pool.submit(contextvars.copy_context().run, work, path))
            if len(waiting) > _THREADS:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
