"""DIA-NN's matrices, whose samples are named by their paths, and its long main report."""

from gpuvis.files.formats.expression import Proteins, expression_format, rank_by_name
from gpuvis.files.formats.head import Head

_ABOUT = r"(?:First\.)?Protein\..*|Genes|N\..*Sequences|Proteotypic|Precursor\..*|\w+\.Sequence"
_RAW_FILE = r".*\.(d|raw|mzml|wiff|dia)"

_MATRIX = Proteins(
    identifiers=("Precursor.Id", "Protein.Group", "Genes"),
    symbols=("Genes",),
    descriptions=("First.Protein.Description",),
    quantities={"quantity": rf"(?!(?:{_ABOUT})$)(.+)"},
    peptides=(r"N.Sequences()",),
)
_REPORT = Proteins(
    identifiers=("Protein.Group",),
    symbols=("Genes",),
    descriptions=("First.Protein.Description",),
    quantities={"MaxLFQ": "PG.MaxLFQ", "normalised": "PG.Normalised", "quantity": "PG.Quantity"},
    runs=("Run", "File.Name"),
    sequences=("Stripped.Sequence",),
    q_values=("Q.Value", "Global.PG.Q.Value"),
    flags=("Decoy",),
)


def _is_report(head: Head) -> bool:
    return head.has_columns("Protein.Group") and head.has_column_like(r"Run|File\.Name")


def _is_matrix(head: Head) -> bool:
    if head.header[:1] == ["Genes"]:
        return head.has_column_like(_RAW_FILE)
    has_names = head.has_columns("Genes") or head.has_columns("Protein.Ids")
    return head.has_columns("Protein.Group") and has_names and not _is_report(head)


DIANN = expression_format(
    "dia-nn",
    "DIA-NN",
    "`report.pg_matrix.tsv` and the other matrices, or their folder",
    _is_matrix,
    _MATRIX,
    rank_by_name("report.pg_matrix", "pg_matrix", "gg_matrix", "genes_matrix"),
)
DIANN_REPORT = expression_format(
    "dia-nn-report",
    "DIA-NN's main report",
    "`report.tsv` or `report.parquet`",
    lambda head: _is_report(head) and head.has_column_like(r"PG\.(MaxLFQ|Quantity|Normalised)"),
    _REPORT,
    rank=lambda path: 6 + ("first-pass" in path.name),
)
