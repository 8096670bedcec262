"""Gene Ontology annotation files (GAF 2)."""

import re
from collections import defaultdict
from pathlib import Path

from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format
from gpuvis.files.modules.results import Module, ModuleResults
from gpuvis.files.text import read_text

_RECORD = re.compile(r'(?:[^\t]*\t){4}[" ]*GO:\d{7}[" ]*(?:\t[^\t]*){10}')
_FIELDS = 15
_TERM_NAME = 17  # not in the standard; some sources append it


def _matches(head: Head) -> bool:
    declared = head.text.lstrip(' \n"').startswith("!gaf-version")
    return declared or head.suffix == ".gaf" or any(map(_RECORD.match, head.lines))


def read_gaf(path: Path) -> ModuleResults:
    """Read each GO term as a gene set. A gene goes by its symbol; synonyms are its aliases."""
    from gpuvis.files.dialect import is_blank, split

    results = ModuleResults()
    negated = 0
    terms: dict[str, set[str]] = defaultdict(set)
    titles: dict[str, str] = {}
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if is_blank(line) or line.lstrip('" ').startswith(("!", "#")):
            continue
        cells = split(line, "\t")
        if len(cells) < _FIELDS or not (cells[4].startswith("GO:") and (cells[2] or cells[1])):
            if not terms and not any(cell.startswith("GO:") for cell in cells):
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
        terms[cells[4]].add(gene)
        known = results.synonyms.setdefault(gene, [])
        known += [name for name in (*cells[10].split("|"), cells[1]) if name and name not in known]
        if len(cells) > _TERM_NAME and cells[_TERM_NAME]:
            titles[cells[4]] = f"{cells[_TERM_NAME]} ({cells[4]})"

    if negated:
        note(f"{path.name}: {negated:,} annotations with the qualifier NOT were left out.")
    first_mention = {gene: at for at, gene in enumerate(results.synonyms)}
    for term, genes in terms.items():
        results.modules.append(
            Module(titles.get(term, term), sorted(genes, key=first_mention.__getitem__))
        )
    return results


GAF = Format(
    "gaf", "Gene Ontology annotations", "`.gaf`", ("modules",), _matches, read_gaf, general=True
)
