"""The formats of the microarray years, which have header lines of their own above a table."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from gpuvis.files.formats.expression import ExpressionFormat, each_file, expression_format
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format

if TYPE_CHECKING:
    from gpuvis.files.expression import Expression


def _read(name: str, path: Path) -> "Expression":
    from gpuvis.files.expression import genepix, geo, multiline_headers

    readers: dict[str, Callable[[Path], Expression]] = {
        "gct": multiline_headers.read_gct,
        "res": multiline_headers.read_res,
        "stanford": multiline_headers.read_stanford,
        "clustergrammer": multiline_headers.read_clustergrammer,
        "genepix": genepix.read_genepix,
        "geo": geo.read_series_matrix,
    }
    return readers[name](path)


def _format(name: str, title: str, files: str, sign: str, suffix: str = "") -> ExpressionFormat:
    def matches(head: Head) -> object:
        return re.match(sign, head.text) or (suffix and head.suffix == suffix)

    return expression_format(name, title, files, matches, each_file(lambda path: _read(name, path)))


MICROARRAYS = (
    _format("gct", "GCT 1.2 and 1.3", "`.gct`", r'\A\s*"?#1[.,][23]\b', ".gct"),
    _format("genepix", "GenePix", "`.gpr` files, or their folder", r'\A\s*"?ATF\W', ".gpr"),
    _format(
        "geo",
        "GEO series matrix",
        "`*_series_matrix.txt`",
        r'(?i)(.*\n){0,40}?"?!(series_|sample_title)',
    ),
    _format(
        "res",
        "GenePattern's RES",
        "`.res`, with present and absent calls",
        r'(?i)\A\s*"?description"?\t"?accession"?\t[^\t\n]+\t(\t|\n)',
        ".res",
    ),
    _format(
        "stanford",
        "Cluster 3.0 and TreeView",
        "`.cdt` or `.pcl`",
        r'(?i)\A([^\n]*\n){1,3}"?(EWEIGHT|AID)"?\t|\A[^\n]*\t"?GWEIGHT"?\t',
    ),
    _format(
        "clustergrammer",
        "Clustergrammer",
        "a matrix with rows and columns of categories",
        r"\A(?!\t*Enrichment\t)\t[^\n]*\n\t+[^\t\n]*[^\t\n\d.eE+-][^\n]*\n",
    ),
)
CLASSES = Format(
    "cls",
    "GenePattern's classes",
    "`.cls`, beside a matrix",
    (),
    lambda head: head.suffix == ".cls" or re.match(rb"\s*\d+[ \t]+\d+[ \t]+1\s*\n\s*#", head.start),
)
