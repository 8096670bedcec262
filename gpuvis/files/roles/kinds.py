"""What a column looks like, from its heading and its cells. This is the one vocabulary of headings.

Headings are matched in lower case, without spaces or punctuation, unless a pattern says `(?i)`.
"""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from gpuvis.files.table import Table

Kind = Literal[
    "row number",
    "name",  # of a gene, cell or other thing that a row is about
    "symbol",
    "run",  # a sample, run, track or embryo
    "time",
    "position",
    "class",  # whole numbers that name groups, or what the file calls categories
    "size",  # lengths, places on a chromosome, areas
    "statistic",
    "quality",
    "number",
    "text",
]

_NAME = re.compile(
    r"(ncbi|entrez|ensembl|ens|hgnc)?(gene|probe|probeset|target|feature|transcript|protein|spot"
    r"|array(address)?|uniq|row|tracking|entrez|orf|yorf)s?(id|name|symbol)?s?"
    r"|u?id(ref)?|names?|accession|identifier|index|unnamed0|barcodes?|locustag"
    r"|(cell|nucleus|object|entity|instance)(id|index|name|number|no|label|barcode)?|labelid"
)
_SYMBOL = re.compile(r"(gene|hgnc|mgi|externalgene)?symbols?|(external)?genenames?|featurename")
_RUN = re.compile(
    r"(run|rep|replicate|trajectory|simulation|reali[sz]ation|sample|condition|experiment|array"
    r"|track|embryo|specimen)(id|no|num|number|index|name)?"
)
_UNIT = r"(\s*[(\[/].*|[ _.](in[ _])?([munpfµ]?s|secs?|seconds|mins?|minutes|h|hrs?|hours|d|days))?"
_TIME = re.compile(
    rf"(?i)\W*((sim(ulation)?|elapsed|model|real)[ _.]?)?times?"
    rf"([ _]?(stamp|point|step)s?)?\W?{_UNIT}"
)
_PERHAPS_TIME = re.compile(
    rf"(?i)\W*(t|seconds|minutes|hours?|days?|date([ _]?time)?|tspan|frame|hpf)\W?{_UNIT}"
)
_PLACE = (
    r"(?:coord(?:inate)?s?|pos(?:ition)?|centroid|cent(?:er|re)|loc(?:ation)?|spatial|global|local"
    r"|cell|nuc\w*?|anchor|raw|new|aligned|reconstructed|ccf|section|slide)"
)
_LENGTH = r"(?:[uµμnm]m|micro(?:ns?|met(?:er|re)s?)|px|pixels?|voxels?|planes?|slices?)"
_AXIS = re.compile(
    rf"(?i)(?:{_PLACE}[ _.:-]{{0,2}}){{0,2}}([xyz])(?:[ _.-]?{_PLACE})?"
    rf"(?:[ _.]?[(\[]?{_LENGTH}[)\]]?)?"
)
_CLASS = re.compile(
    r"(seurat)?(clusters?|leiden|louvain|class|label|(cell)?type|identity|region|batch|fov)(id)?"
    r"|(image|slide|section|slice|roi|field|region)(id|number|no|index)|(category|parent)\w*id"
)
_SIZE = re.compile(
    r"(gene|transcript|eff(ective)?|exon|cds|tx|protein|sequence)?(length|len|width|size)(bp|kb)?"
    r"|(gene|tx|chrom)?(start|end|stop)(pos|position|bp)?|chr|chrom|chromosome(name)?|seqnames"
    r"|strand|position|(percent(age)?)?(gene)?gc(content|percent)?|gweight|gorder|gi|tax(on)?id"
    r"|(n|num|numberof)?(exon|intron|isoform)s?(count)?"
    r"|(cell|nucleus|nuclear)?(area|volume)|radius|diameter|perimeter|npixels"
    r"|bb(ox)?(min|max)?[xyz0-5]"
)
P_VALUE = re.compile(r"p(val|value)|adjp(val|value)?|padj(ust(ed)?)?|pvaladj|fdr|q(val|value)")
LOG_FOLD = re.compile(r"(avg)?log2?(fc|foldchange)")
_STATISTIC = re.compile(r"lr|stat|aveexpr|basemean|lfcse|logcpm|cil|cir|foldchange|fc|pct[12]")
_QUALITY = re.compile(
    r"(?i)(?<![a-z])(uncertainty|snr|signal.to.noise|detection[ ._-]?p(.?val(ue)?)?"
    r"|((abs|detection).?)?call)(?![a-z])"
)


def plain_heading(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.lower())


def names_time(name: str) -> bool:
    """Tell whether a heading may mean time. A gene can be called t, so look at the cells too."""
    return bool(_TIME.fullmatch(name) or _PERHAPS_TIME.fullmatch(name))


def axis_columns(names: Sequence[str]) -> list[int]:
    """Return the columns named as x, y and perhaps z, in that order; none without x and y."""

    def doubtfulness(column: int) -> tuple[bool, bool]:
        # A field of view has its own frame, and X, Y and Z may be genes beside x, y and z.
        return "local" in names[column].lower(), not names[column].islower()

    found: dict[str, int] = {}
    for column in sorted(range(len(names)), key=doubtfulness):
        if match := _AXIS.fullmatch(names[column]):
            found.setdefault(match[1].lower(), column)
    if "x" not in found or "y" not in found:
        return []
    return [found[axis] for axis in "xyz" if axis in found]


def kinds_of(table: Table) -> list[Kind]:
    headings = [plain_heading(name) for name in table.names]
    axes = axis_columns(table.names)
    tested = any(P_VALUE.fullmatch(name) or LOG_FOLD.fullmatch(name) for name in headings)
    return [
        "position" if column in axes else _kind(table, column, heading, tested)
        for column, heading in enumerate(headings)
    ]


def _kind(table: Table, column: int, heading: str, tested: bool) -> Kind:
    """`tested` says that the table holds the results of a test."""
    name = table.names[column]
    numeric = table.is_numeric(column)
    unnamed = heading in ("", "x", "1", "index", "unnamed0") and table.has_header
    if not column and unnamed and table.width > 1 and table.is_row_index(0):
        return "row number"
    if _SYMBOL.fullmatch(heading) and not numeric:
        return "symbol"
    if table.is_categorical(column) and not (_RUN.fullmatch(heading) or _TIME.fullmatch(name)):
        return "class"
    if _NAME.fullmatch(heading) or (not column and table.has_header and not heading):
        return "name" if _is_discrete(table, column) else "number"
    if _TIME.fullmatch(name):
        return "time"
    if _RUN.fullmatch(heading) and _is_discrete(table, column):
        return "run"
    if _QUALITY.search(name):
        return "quality"

    if not numeric:
        return "text"
    if _CLASS.fullmatch(heading) and _is_discrete(table, column):
        return "class"
    if _SIZE.fullmatch(heading):
        return "size"
    signs = (P_VALUE, LOG_FOLD, _STATISTIC)
    return "statistic" if tested and any(sign.fullmatch(heading) for sign in signs) else "number"


def _is_discrete(table: Table, column: int) -> bool:
    """Tell whether a column holds words or whole numbers."""
    if table.numeric_share(column) < 1:
        return True
    with np.errstate(invalid="ignore"):
        return not np.any(table.numbers(column) % 1 > 0)
