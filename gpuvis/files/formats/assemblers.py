"""Abundances from the transcript assemblers StringTie and Cufflinks, a file per sample."""

from gpuvis.files.formats.expression import PerSample, expression_format

STRINGTIE = expression_format(
    "stringtie",
    "StringTie",
    "the tables of gene abundances, or their folders",
    lambda head: head.has_columns("Gene ID", "Reference", "Coverage", "FPKM", "TPM"),
    PerSample(
        {"TPM": "linear", "FPKM": "linear", "Coverage": "linear"},
        r"((gene[._]?)?abund\w*)?\.(tab|tsv|txt|out)",
        annotations=("Gene Name", "Reference"),
    ),
    rank=lambda path: 14,
)
CUFFLINKS = expression_format(
    "cufflinks",
    "Cufflinks",
    "`genes.fpkm_tracking` or `isoforms.fpkm_tracking`, or their folders",
    lambda head: head.has_columns("tracking_id", "gene_short_name", "FPKM", "FPKM_status"),
    PerSample(
        {"FPKM": "linear"},
        r"(genes|isoforms)?\.fpkm_tracking.*",
        annotations=("gene_id", "gene_short_name"),
        gene="gene_id",
    ),
    rank=lambda path: 14 + ("isoforms" in path.name),
)
