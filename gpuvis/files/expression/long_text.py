"""Plain tables.

A long one is parsed in blocks, because its text and float64 columns are five times the matrix.
"""

import gzip
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from gpuvis.errors import GpuvisError
from gpuvis.feedback import collecting_notes, progress
from gpuvis.files.access import readable
from gpuvis.files.dialect import sniff
from gpuvis.files.expression.columns import assign_roles, extract, from_table
from gpuvis.files.expression.matrix import Expression
from gpuvis.files.form import Form, stated_form, tables_in_form
from gpuvis.files.table import parse_table, read_table
from gpuvis.files.text import read_bytes, to_utf8
from gpuvis.limits import check_limit

BLOCK_BYTES = 16 * 2**20


def read_plain(path: Path) -> Expression:
    start = read_bytes(path, 65536)
    is_utf8_lines = b"\n" in start and b"\0" not in start and not start.startswith((b"PAR1", b"PK"))
    if not is_utf8_lines or readable(path).stat().st_size < BLOCK_BYTES:
        return from_table(read_table(path))

    blocks = _blocks(path)
    block = next(blocks)
    table = parse_table(block, path)
    roles = assign_roles(table)
    whole = extract(table, roles)
    lines = block.count(b"\n")
    with collecting_notes():  # the first block has made them
        dialect = sniff(block, path, stated_form(), "#", 1)

    header = dialect.separator.join(f"c{column}" for column in range(table.width)).encode() + b"\n"
    whole = replace(
        whole, gene_numbers={name: cells.copy() for name, cells in whole.gene_numbers.items()}
    )
    with tables_in_form(Form(True, dialect.separator, dialect.decimal)):
        for block in blocks:
            table = replace(parse_table(header + block, path, first_line=lines), names=table.names)
            _extend(whole, extract(table, roles, len(whole.genes)))
            lines += block.count(b"\n")
    return whole


def _extend(whole: Expression, part: Expression) -> None:
    """Arrays grow in place: blocks that are joined at the end would leave as much memory again
    unreturned.
    """
    pairs = [
        (whole.values, part.values),
        *zip(whole.gene_numbers.values(), part.gene_numbers.values(), strict=True),
    ]
    if whole.quality and part.quality:
        pairs.append((whole.quality.values, part.quality.values))

    for array, more in pairs:
        array.resize((len(array) + len(more), *array.shape[1:]), refcheck=False)
        array[len(whole.genes) :] = more

    whole.genes.extend(part.genes)
    for name, cells in whole.gene_text.items():
        cells.extend(part.gene_text[name])


def _blocks(path: Path) -> Iterator[bytes]:
    """Yield whole lines as UTF-8."""
    size = path.stat().st_size
    total = 0
    try:
        with readable(path).open("rb") as raw:
            stream = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            while block := stream.read(BLOCK_BYTES) + stream.readline(BLOCK_BYTES):
                total += len(block)
                if stream is not raw:
                    check_limit("decompressed", total, str(path))
                progress(f"Reading {path.name}", raw.tell() / size)
                yield to_utf8(block, path)
    except (OSError, EOFError, zlib.error) as error:
        raise GpuvisError(
            f"{path} is damaged or incomplete ({error}). Copy or write it again."
        ) from error
