"""A workbook's sheet as tab-separated text, so that its header is found as in any table."""

import zipfile
from pathlib import Path
from typing import Any

import polars as pl

from gpuvis.errors import GpuvisError, some, unknown
from gpuvis.feedback import note
from gpuvis.files.form import stated_form
from gpuvis.files.text import read_bytes
from gpuvis.limits import check_limit

_MOST_TRIED = 10


def sheet_as_text(path: Path) -> bytes:
    """Return the sheet that the user named, or else the first that holds a table."""
    import fastexcel

    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                size = sum(item.file_size for item in archive.infolist())
            check_limit("decompressed", size, str(path))

        book = fastexcel.read_excel(read_bytes(path))
        sheet = _chosen_sheet(book, path)
        words = _load(book, sheet, "string")
        values = _load(book, sheet, "float")
    except (fastexcel.FastExcelError, zipfile.BadZipFile, pl.exceptions.PanicException) as error:
        raise GpuvisError(
            f"{path} is not a readable workbook ({error}). Save it again, or as CSV."
        ) from error

    cells = list(map(_spelled, words, values))
    if not cells:
        return b""
    return pl.DataFrame(cells).write_csv(separator="\t", include_header=False).encode()


def _load(book: Any, sheet: int, dtype: str) -> pl.DataFrame:
    return book.load_sheet(sheet, dtypes=dtype, header_row=None, skip_rows=0).to_polars()


def _chosen_sheet(book: Any, path: Path) -> int:
    names: list[str] = book.sheet_names
    if len(names) < 2:
        return 0

    if wanted := stated_form().sheet:
        folded = [name.strip().casefold() for name in names]
        numbers = [str(number) for number in range(1, len(names) + 1)]
        for spellings in (folded, numbers):
            if wanted.casefold() in spellings:
                return spellings.index(wanted.casefold())
        raise GpuvisError(f"{path}: {unknown('sheet', wanted, names)}")

    sheet = max(range(len(names))[:_MOST_TRIED], key=lambda sheet: _likeness(book, sheet))
    others = [name for name in names if name != names[sheet]]
    which = "the first with a table" if sheet else "the first"
    note(
        f"{path.name} has {len(names)} sheets; {which}, {names[sheet]!r}, was read."
        f" --sheet chooses another: {some(others)}."
    )
    return sheet


def _likeness(book: Any, sheet: int) -> tuple[bool, bool]:
    """Tell whether a sheet has two columns of several cells, and whether one is of numbers."""
    words = book.load_sheet(sheet, dtypes="string", header_row=None, n_rows=200).to_polars()
    filled = [column for column in words if column.count() > 1]
    numeric = any(column.cast(pl.Float64, strict=False).count() > 1 for column in filled)
    return len(filled) > 1, numeric


def _spelled(words: pl.Series, values: pl.Series) -> pl.Series:
    # The text of a number is rounded to nine decimals, so fractions come from the numeric reading.
    fractional = (values != values.round()).fill_null(False)
    is_number = words.cast(pl.Float64, strict=False).is_not_null()
    one_line = words.str.replace_all(r"[\t\r\n]", " ")
    return values.cast(pl.String).zip_with(fractional & is_number, one_line)
