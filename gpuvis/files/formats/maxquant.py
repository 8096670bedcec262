"""MaxQuant's tables of protein groups, peptides and sites, also as Perseus passes them on."""

from gpuvis.files.formats.expression import Proteins, expression_format, rank_by_name
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format

_PROTEINS = Proteins(
    identifiers=("Protein IDs", "Majority protein IDs", "Sequence", "Proteins", "Protein"),
    symbols=("Gene names",),
    descriptions=("Protein names", "Fasta headers"),
    quantities={
        "LFQ": r"LFQ intensity (?![HLM]$)(.+?)(?<!___\d)",
        "reporter": r"Reporter intensity corrected (\d+.*?)(?<!___\d)",
        "uncorrected": r"Reporter intensity (\d+.*?)(?<!___\d)",
        "ratio": r"Ratio H/L normalized (.+?)(?<!___\d)",
        "intensity": r"Intensity (?![HLM]$)(.+?)(?<!___\d)",
        "iBAQ": r"iBAQ (?!peptides$|[HLM]$)(.+)",
        "channel": r"Intensity ([HLM])",
        "total": r"(Intensity)",
    },
    peptides=(
        r"Razor . unique peptides (.+)",
        r"Peptides (.+)",
        r"Razor . unique peptides()",
        r"Peptides()",
    ),
    flags=("Reverse", "Potential contaminant", "Contaminant", "Decoy"),
    prefixes=("REV__", "CON__"),
)


def _matches(head: Head) -> bool:
    if head.has_column_like(r"(LFQ.intensity|Reporter.intensity.corrected.\d+).+"):
        return not head.has_column_like("Raw.file")  # the evidence has a row per spectrum
    if head.suffix == ".xlsx" or "LFQ intensity" in head.text:  # perhaps below a title
        names = head.table.names if head.table else []
        if any(name.startswith("LFQ intensity ") for name in names):
            return True

    of_groups = head.has_column_like(r"(Majority.)?protein.IDs")
    of_parts = head.has_columns("Protein group IDs", "Evidence IDs")
    return (of_groups or of_parts) and head.has_column_like(r"(Intensity|iBAQ).*")


MAXQUANT = expression_format(
    "maxquant",
    "MaxQuant",
    "`proteinGroups.txt`, a table of peptides or sites, or the `txt` folder",
    _matches,
    _PROTEINS,
    rank_by_name("proteingroups", "peptides.txt"),
)
SPECTRA = Format(
    "peptide-features",
    "a list of single spectra or peptide features",
    "",
    (),
    lambda head: (
        (head.has_column_like("Raw.file") and head.has_column_like("Modified.sequence"))
        or head.has_columns("ProteinName", "PeptideSequence", "BioReplicate", "Intensity")
    ),
    refusal="Open the search engine's table of proteins, such as MaxQuant's proteinGroups.txt.",
)
