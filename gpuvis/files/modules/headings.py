"""The headings that tables of modules use, as patterns for `plain_heading`."""

import re
from collections.abc import Iterable

from gpuvis.files.roles.kinds import plain_heading

MODULE = (
    r"(wgcna|merged|dynamic|gene|coexpression)?"
    r"(i?modulon|module|bicluster|cluster|geneset|set|pathway|e?regulon|gs|component"
    r"|program(me)?|metaprogram|gep|signature|community|standardname)s?"
    r"(id|name|colou?r|label|number|no|assignment)?s?"
)
GENE = (
    r"(target|ensembl|entrez|hgnc|mgi|human|external)?genes?(id|name|symbol|list)?s?"
    r"|targets?(id|symbol)?|locus(tag)?|orf|symbol|probes?(id)?|bnumber|features?"
    r"|(protein|transcript)s?(id)?"
)
EXPERIMENT = r"(experiment|sample|condition|cond|array)s?(id|name)?"
REGULATOR = r"(regulator|tf|transcriptionfactor)s?(id|name|symbol|readable)?"
MOTIF = r"motifs?(id|name)?"
WEIGHT = r"(gene)?(weight|loading|score)|kme|mm|(module)?membership|importance|tf2gimportance|mor"
GENE_COUNT = r"n(um)?genes"
EXPERIMENT_COUNT = r"n(um)?(samples|conditions|experiments)"

# The kinds of member that a module has, by the names of `Module`'s fields.
MEMBERS = {"genes": GENE, "experiments": EXPERIMENT, "regulators": REGULATOR, "motifs": MOTIF}

_KNOWN = "|".join(
    [MODULE, *MEMBERS.values(), "type|kind|member|item|class|term|category|go(id|term)?|name|id"]
)


def columns_named(names: Iterable[str], pattern: str) -> list[int]:
    return [at for at, name in enumerate(names) if re.fullmatch(pattern, plain_heading(name))]


def column_named(names: Iterable[str], pattern: str) -> int | None:
    return next(iter(columns_named(names, pattern)), None)


def is_heading(cell: str) -> bool:
    return re.fullmatch(_KNOWN, plain_heading(cell)) is not None


def member_kind(word: str) -> str | None:
    """Return the kind of member that a word such as `Sample` stands for."""
    fitting = (kind for kind, pattern in MEMBERS.items() if columns_named([word], pattern))
    return next(fitting, None)
