"""The merged tables of nf-core/rnaseq, whose counts are estimated and so have fractions."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from gpuvis.files.formats.expression import each_file, expression_format, rank_by_name
from gpuvis.files.formats.head import Head

if TYPE_CHECKING:
    from gpuvis.files.expression import Expression

_STARTS = (
    ["gene_id", "gene_name"],
    ["tx", "gene_id"],
    ["gene_id", "transcript_id(s)"],
    ["transcript_id", "gene_id"],
)


def _matches(head: Head) -> bool:
    named = any(word in head.name for word in ("merged.gene_", "merged.transcript_"))
    return named and head.header[:2] in _STARTS


def _read(path: Path) -> "Expression":
    from gpuvis.files.expression.plain import read_plain

    return replace(read_plain(path), scale="counts" if "counts" in path.name else "linear")


NF_CORE = expression_format(
    "nf-core",
    "nf-core/rnaseq",
    "`*.merged.gene_counts.tsv` and its kin, or their folder",
    _matches,
    each_file(_read),
    rank_by_name(
        "gene_counts.", "gene_counts_length", "gene_counts", "gene_tpm", "transcript_counts", "tpm"
    ),
)
