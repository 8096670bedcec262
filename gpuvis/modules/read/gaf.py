"""Gene Ontology annotation files (GAF 2)."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.dialect import is_blank, split
from gpuvis.files.text import read_text
from gpuvis.modules.data import Property
from gpuvis.modules.read.found import Sheet

_SIGN = re.compile(
    r'(?m)\A\s*"?!gaf-version|^(?:[^\t\n]*\t){4}[" ]*GO:\d{7}[" ]*(?:\t[^\t\n]*){10}'
)
_FIELDS = 15
_TERM_NAME = 17  # not in the standard; some sources append it


def is_gaf(start: str) -> bool:
    return _SIGN.search(start) is not None


def read_gaf(path: Path) -> Sheet:
    """Read each GO term as a class.

    A gene goes by its symbol, or by its synonyms or accession if those match.
    """
    sheet = Sheet(path.name, [])
    positions = dict[str, int]()
    negated = 0
    terms: dict[str, set[int]] = defaultdict(set)
    titles: dict[str, str] = {}
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if is_blank(line) or line.lstrip('" ').startswith(("!", "#")):
            continue
        cells = split(line, "\t")
        if len(cells) < _FIELDS or not (cells[4].startswith("GO:") and (cells[2] or cells[1])):
            if not positions and not any(cell.startswith("GO:") for cell in cells):
                note(f"{path.name}: line {number} was taken for a title and skipped.")
                continue
            raise GpuvisError(
                f"{path}, line {number:,} is no GAF record: that has at least {_FIELDS}"
                " tab-separated fields, with the gene third and the GO term fifth.\nMend or remove"
                " that line."
            )
        if "NOT" in cells[3].split("|"):
            negated += 1
            continue
        gene = cells[2] or cells[1]
        terms[cells[4]].add(positions.setdefault(gene, len(positions)))
        aliases = sheet.aliases.setdefault(gene, [])
        aliases += [
            name for name in (*cells[10].split("|"), cells[1]) if name and name not in aliases
        ]
        if len(cells) > _TERM_NAME and cells[_TERM_NAME]:
            titles[cells[4]] = f"{cells[_TERM_NAME]} ({cells[4]})"

    if negated:
        note(f"{path.name}: {negated:,} annotations with the qualifier NOT were left out.")
    sheet.names = list(positions)
    sheet.properties = [
        Property(titles.get(term, term), "class", np.array(sorted(genes)), group="GO")
        for term, genes in terms.items()
    ]
    return sheet
