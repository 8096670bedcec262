"""FragPipe's combined tables, its table for one experiment, and TMT-Integrator's abundances."""

from gpuvis.files.formats.expression import Proteins, expression_format, rank_by_name
from gpuvis.files.formats.head import Head

_PLAIN = r"(?<!Unique)(?<!Total)(?<!Razor)(?<!MaxLFQ)"
_ABOUT = "Index|NumberPSM|MaxPepProb|ReferenceIntensity|Length|Start|End|Spectrum Number"

_PROTEINS = Proteins(
    identifiers=("Index", "Modified Sequence", "Peptide Sequence", "Protein ID", "Protein"),
    symbols=("Gene", "Gene Names"),
    descriptions=("Description", "Protein Description"),
    quantities={
        "MaxLFQ": r"(.+) MaxLFQ Intensity",
        "razor": r"(.+) Razor Intensity",
        "intensity": rf"(.+{_PLAIN}) Intensity",
        "total": r"(.+(?<!MaxLFQ)) Total Intensity",
        "unique": r"(.+(?<!MaxLFQ)) Unique Intensity",
        "spectral count": rf"(?!Combined|Summarized)(.+{_PLAIN}) Spectral Count",
        "experiment": r"()(?:Razor )?Intensity",
    },
    peptides=(r"(?:Combined )?Total Peptides()", r"Unique Stripped Peptides()"),
    prefixes=("rev_", "contam_"),
)
_ABUNDANCES = Proteins(
    identifiers=("Index",),
    symbols=("Gene",),
    descriptions=("Protein Description",),
    quantities={"abundance": rf"(?!(?:{_ABOUT})$)(.+)"},
    prefixes=("rev_", "contam_"),
)


def _matches(head: Head) -> bool:
    of_proteins = head.has_columns("Protein", "Protein Probability")
    of_peptides = head.has_columns("Peptide Sequence", "Protein", "Mapped Proteins")
    return (of_proteins or of_peptides) and head.has_column_like(".*(Intensity|Spectral Count)")


FRAGPIPE = expression_format(
    "fragpipe",
    "FragPipe",
    "`combined_protein.tsv`, `combined_peptide.tsv`, each `protein.tsv`, or their folder",
    _matches,
    _PROTEINS,
    rank_by_name("combined_protein", "protein", "combined_peptide", first=3),
)
TMT_INTEGRATOR = expression_format(
    "tmt-integrator",
    "FragPipe's TMT-Integrator",
    "`abundance_*.tsv` or `ratio_*.tsv`, or their folder",
    lambda head: head.has_columns("Index", "MaxPepProb", "ReferenceIntensity"),
    _ABUNDANCES,
    rank_by_name("abundance_protein_md", "abundance_protein", "abundance_gene"),
)
