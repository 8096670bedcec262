"""Matrices in text, read a block of lines at a time: Matrix Market, and a row per cell."""

import io
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.errors import GpuvisError
from gpuvis.feedback import collecting_notes
from gpuvis.files.matrix import Matrix, from_entries, matrix_of, stacked
from gpuvis.files.matrix.storing import MOST_IN_MEMORY
from gpuvis.files.table import Table, joined_rows, parse_table
from gpuvis.files.text import line_blocks, peek, read_bytes
from gpuvis.limits import check_limit

_BLOCK_BYTES = 2**25


def market_size(path: Path) -> tuple[int, int, int]:
    """Return the rows, columns and entries that a Matrix Market file declares."""
    lines = (line for line in peek(path).split("\n") if line.strip())
    words = next((line for line in lines if not line.startswith("%")), "").split()
    if len(words) not in (2, 3) or not all(word.isdecimal() and len(word) < 13 for word in words):
        raise GpuvisError(f"{path} has no line with its rows, columns and entries. Write it again.")

    rows, columns, *entries = map(int, words)
    check_limit("decompressed", 100 * max(rows, columns), f"Naming the rows and columns of {path}")
    return rows, columns, entries[0] if entries else rows * columns


def read_market(path: Path, genes_are_rows: bool) -> Matrix:
    rows, columns, entries = market_size(path)
    check_limit("matrix", entries, str(path))
    banner = peek(path).partition("\n")[0]

    def by_cell(matrix: Any) -> Any:
        return matrix.T if genes_are_rows else matrix

    if entries <= MOST_IN_MEMORY or "coordinate" not in banner:
        check_limit("decompressed", 8 * entries, str(path))
        return matrix_of(by_cell(_parsed(read_bytes(path), path)))

    def blocks() -> Iterator[Any]:
        found = 0
        for block in _entry_lines(path):
            count = block.count(b"\n")
            found += count
            yield by_cell(_parsed(f"{banner}\n{rows} {columns} {count}\n".encode() + block, path))
        if found != entries:
            raise GpuvisError(
                f"{path} declares {entries:,} entries, but has {found:,}. Copy it again."
            )

    shape = (columns, rows) if genes_are_rows else (rows, columns)
    return from_entries(blocks, shape, [path])


def _entry_lines(path: Path) -> Iterator[bytes]:
    blocks = line_blocks(path, _BLOCK_BYTES)
    first = io.BytesIO(next(blocks))
    for line in first:
        if line.strip() and not line.startswith(b"%"):
            break
    return (block.rstrip() + b"\n" for block in chain([first.read()], blocks) if block.strip())


def _parsed(content: bytes, path: Path) -> Any:
    from scipy.io import mmread

    if b"\0" in content or b"complex" in content[:80]:  # SciPy's parser crashes on a NUL
        raise GpuvisError(f"{path} does not hold real numbers as text. Write it again.")
    try:
        return mmread(io.BytesIO(content if content.endswith(b"\n") else content + b"\n"))
    except (ValueError, OverflowError, RuntimeError) as error:
        raise GpuvisError(f"{path} is damaged or incomplete ({error}). Write it again.") from error


def read_cell_rows(path: Path, keys: int) -> tuple[Table, list[str], Matrix]:
    """Read a CSV of counts whose first `keys` columns name the cell.

    Return those columns, the genes and the matrix, which is never dense as a whole.
    """
    from scipy.sparse import csr_array

    header = b""
    line = 1
    names = []
    parts = []
    for block in line_blocks(path, _BLOCK_BYTES):
        with collecting_notes():
            table = parse_table(header + block, path, header=True, first_line=line)
        line += block.count(b"\n") - (not header)
        header = header or block[: block.find(b"\n") + 1]
        names.append(table.select(range(min(keys, table.width))))
        parts.append(matrix_of(csr_array(table.matrix(range(keys, table.width), np.float32))))

    if not parts or not len(table) or table.width <= keys:
        raise GpuvisError(f"{path} holds no counts. Check that it was written completely.")
    return joined_rows(names), table.names[keys:], stacked(parts)
