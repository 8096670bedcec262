"""RSEM's results for genes or for isoforms."""

from gpuvis.files.formats.expression import PerSample, expression_format

RSEM = expression_format(
    "rsem",
    "RSEM",
    "`*.genes.results` or `*.isoforms.results`, or their folder",
    lambda head: head.has_columns("gene_id", "effective_length", "expected_count", "TPM"),
    PerSample(
        {"expected_count": "counts", "TPM": "linear", "FPKM": "linear"},
        r"(rsem)?[._]?(genes|isoforms)[._]results(\.txt|\.tsv)?",
        annotations=("gene_id",),
        gene="gene_id",
    ),
    rank=lambda path: 10 + ("isoforms" in path.name),
)
