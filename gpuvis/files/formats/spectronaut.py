"""Spectronaut's reports: long, with a row per run and precursor or fragment, or pivoted."""

from gpuvis.files.formats.expression import Proteins, expression_format

_GROUP = r"PG.Protein(Groups|Accessions)|PG.Genes"
_REPORT = Proteins(
    identifiers=("PG.ProteinGroups", "PG.ProteinAccessions", "PG.Genes"),
    symbols=("PG.Genes",),
    descriptions=("PG.ProteinDescriptions",),
    quantities={
        name: rf"(?:\[\d+\] )?(?:(.+)\.)?PG.{name}"
        for name in ("Quantity", "Log2Quantity", "MS2Quantity", "MS1Quantity", "IBAQ")
    },
    peptides=(r"(?:\[\d+\] )?(.+)\.PG.NrOfStrippedSequences(?:UsedForQuantification|Identified)",),
    flags=("EG.IsDecoy",),
    runs=("R.FileName", "R.Label"),
    sequences=("PEP.StrippedSequence", "EG.StrippedSequence", "EG.ModifiedSequence"),
    tracks={"condition": "R.Condition", "replicate": "R.Replicate"},
)

SPECTRONAUT = expression_format(
    "spectronaut",
    "Spectronaut",
    "a long or pivoted report with `PG.Quantity`",
    lambda head: head.has_column_like(_GROUP) and head.has_column_like(r".*PG.\w*(Quantity|IBAQ)"),
    _REPORT,
)
