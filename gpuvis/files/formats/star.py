"""STAR's counts per gene, as it writes them and as the Genomic Data Commons hands them out."""

import re
from collections.abc import Mapping

from gpuvis.feedback import note
from gpuvis.files.formats.expression import PerSample, expression_format

_TALLIES = ("N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous")
_ONE_SIDED = 0.8  # the share of reads on one strand from which a library is stranded


def _strand(sums: Mapping[str, float]) -> str:
    forward = sums["forward"] / (sums["forward"] + sums["reverse"] or 1)
    chosen = "unstranded"
    if sums["forward"] + sums["reverse"] and max(forward, 1 - forward) >= _ONE_SIDED:
        chosen = "forward" if forward > 0.5 else "reverse"
    note(
        f"{forward:.0%} of STAR's stranded counts are on the forward strand, so the library was"
        f" taken for {chosen}."
    )
    return chosen


STAR = expression_format(
    "star",
    "STAR",
    "`*ReadsPerGene.out.tab`, or their folder",
    lambda head: re.match(rb"N_unmapped(\t\d+){3}\s", head.start),
    PerSample(
        {"unstranded": "counts", "forward": "counts", "reverse": "counts"},
        r"ReadsPerGene.*",
        header=("gene", "unstranded", "forward", "reverse"),
        tallies=_TALLIES,
        choose=_strand,
    ),
    rank=lambda path: 12,
)
GDC = expression_format(
    "gdc-star",
    "Genomic Data Commons",
    "`*.star_gene_counts.tsv`, or their folders",
    lambda head: head.has_columns("unstranded", "stranded_first", "stranded_second"),
    PerSample(
        {
            **dict.fromkeys(("unstranded", "stranded_first", "stranded_second"), "counts"),
            **dict.fromkeys(("tpm_unstranded", "fpkm_unstranded", "fpkm_uq_unstranded"), "linear"),
        },
        r"(rna_seq\.)?(augmented_)?star_gene_counts.*",
        annotations=("gene_name", "gene_type"),
        tallies=_TALLIES,
    ),
    rank=lambda path: 12,
)
