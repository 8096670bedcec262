"""Expression matrices: genes by samples, as arrays, sequencers and their programs write them.

Start with `read_expression`; `matrix` holds what every reader returns.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.errors import GpuvisError
from gpuvis.files.access import suffix
from gpuvis.files.annotated import is_anndata
from gpuvis.files.binary import ARRAY_SUFFIXES
from gpuvis.files.expression.matrix import Expression, Quality, audited
from gpuvis.files.text import peek

__all__ = ["Expression", "Quality", "format_of", "read_expression"]

_SIGNS = {
    "gct": r'\A\s*"?#1[.,][23]\b',
    "genepix": r'\A\s*"?ATF\W',
    "geo": r'(?mi)^"?!(series_|sample_title)',
    "res": r'(?i)\A\s*"?description"?\t"?accession"?\t[^\t\n]+\t(\t|\n)',
    "stanford": r'(?mi)^"?(EWEIGHT|AID)"?\t|\A[^\n]*\t"?GWEIGHT"?\t',
    "clustergrammer": r"\A\t[^\n]*\n\t+[^\t\n]*[^\t\n\d.eE+-][^\n]*\n",
}


def format_of(path: Path) -> str:
    """Name a file's format from its first bytes; `table` if it has no marks of its own."""
    if suffix(path) == ".h5ad":
        return "anndata"
    if suffix(path) in ARRAY_SUFFIXES:
        return "array"
    start = peek(path)
    by_name = {".gct": "gct", ".res": "res", ".gpr": "genepix"}.get(suffix(path), "table")
    return next((name for name, sign in _SIGNS.items() if re.search(sign, start)), by_name)


def read_expression(source: Any) -> Expression:
    """Read a file, a 2D array, a pandas or Polars frame, a mapping of columns, or AnnData.

    Every gene of the source is kept, in its order. All that was assumed or repaired becomes a note.
    """
    from gpuvis.files.expression.tidy import spread_out

    return audited(spread_out(_read(Path(source) if isinstance(source, str) else source)))


def _read(source: Any) -> Expression:
    from gpuvis.files.expression import arrays, columns, genepix, geo, long_text, multiline_headers
    from gpuvis.files.table import table_from_frame

    if isinstance(source, Path):
        return {
            "anndata": arrays.read_anndata,
            "array": arrays.read_array_file,
            "gct": multiline_headers.read_gct,
            "res": multiline_headers.read_res,
            "stanford": multiline_headers.read_stanford,
            "clustergrammer": multiline_headers.read_clustergrammer,
            "genepix": genepix.read_genepix,
            "geo": geo.read_series_matrix,
            "table": long_text.read_plain,
        }[format_of(source)](source)
    if is_anndata(source):
        return arrays.read_anndata(source)
    if isinstance(source, Mapping) or hasattr(source, "columns"):
        return columns.from_table(table_from_frame(source))
    if isinstance(source, np.ndarray):
        return arrays.from_array(source, "the array")
    raise GpuvisError(
        f"A {type(source).__name__} is no expression matrix. Give a path, array, data frame or"
        " AnnData."
    )
