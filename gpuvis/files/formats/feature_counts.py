"""featureCounts' table: five columns about each gene, then a column per file of reads."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from gpuvis.files.formats.expression import each_file, expression_format

if TYPE_CHECKING:
    from gpuvis.files.expression import Expression


def _read(path: Path) -> "Expression":
    from gpuvis.files.expression.plain import read_plain

    return replace(read_plain(path), scale="counts")


FEATURE_COUNTS = expression_format(
    "featurecounts",
    "featureCounts",
    "its table of counts, or a folder of them",
    lambda head: head.header[:6] == ["Geneid", "Chr", "Start", "End", "Strand", "Length"],
    each_file(_read),
    rank=lambda path: 13,
)
