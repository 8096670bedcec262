"""JSON that maps names to lists of genes, as MSigDB, pySCENIC and many scripts write it."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gpuvis.errors import GpuvisError
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format
from gpuvis.files.modules.results import Module, ModuleResults
from gpuvis.files.text import read_text

_GENES = ("genes", "geneSymbols", "gene_symbols", "gene_list", "targets", "members")
_EXPERIMENTS = ("experiments", "samples", "conditions")
_NAMES = ("name", "id", "module", "term")
_LISTS_GENES = re.compile(rf'"({"|".join(_GENES)})"\s*:\s*\[\s*"')
_LIST_OF_NAMES = re.compile(r'"\s*:\s*\[\s*"')
_SINGLE_VALUE = re.compile(r'"\s*:\s*[^\s\[{]')
_DEEPEST = 4


def is_json(head: Head) -> object:
    return re.match(r'\s*(\{\s*"|\[\s*[\[{])', head.text)


def _matches(head: Head) -> object:
    """Every value is a list of names, or some list goes by a word for genes."""
    if not is_json(head) or "gpuvis-state" in head.text[:200]:
        return False
    only_lists = _LIST_OF_NAMES.search(head.text) and not _SINGLE_VALUE.search(head.text)
    return only_lists or _LISTS_GENES.search(head.text[:4000])


def load_json(text: str, source: object) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise GpuvisError(
            f"{source} is not valid JSON ({error}).\nIt may have been cut short; write it again."
        ) from error


def _is_name(value: Any) -> bool:
    return isinstance(value, str | int) and not isinstance(value, bool)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e300


def _weights(value: Any) -> dict[str, float] | None:
    """Read `{gene: weight}` or `[[gene, weight], ...]`."""
    pairs = list(value.items()) if isinstance(value, dict) else value
    if not pairs or not isinstance(pairs, list):
        return None
    for pair in pairs:
        is_pair = isinstance(pair, list | tuple) and len(pair) == 2
        if not (is_pair and isinstance(pair[0], str) and _is_number(pair[1])):
            return None
    return {gene: float(weight) for gene, weight in pairs}


def _names(value: Any) -> list[str] | None:
    if not isinstance(value, list):
        return None
    present = [item for item in value if item is not None]
    return list(map(str, present)) if all(map(_is_name, present)) else None


def _modules(name: str, value: Any, path: Path, depth: int) -> Iterator[Module]:
    """A module in a nested mapping is named by all its keys."""
    fields = value if isinstance(value, dict) and depth else {}
    listed = next((fields[key] for key in _GENES if key in fields), value)
    weights = _weights(listed) or {}
    genes = list(weights) or _names(listed)

    if depth and genes is not None:
        experiments = next((_names(fields[key]) for key in _EXPERIMENTS if key in fields), None)
        details = {key: str(one) for key, one in fields.items() if _is_name(one) and one != ""}
        yield Module(
            name,
            genes,
            experiments or [],
            details={} if listed is value else details,
            weights=weights,
        )
    elif isinstance(value, dict) and depth < _DEEPEST:
        for key, inner in value.items():
            yield from _modules(f"{name}: {key}" if name else key, inner, path, depth + 1)
    elif isinstance(value, list) and depth < _DEEPEST and not any(map(_is_name, value)):
        for number, inner in enumerate(value, 1):
            titles = (inner[key] for key in _NAMES if isinstance(inner, dict) and key in inner)
            yield from _modules(
                str(next(titles, f"{name or 'module'} {number}")), inner, path, depth + 1
            )
    else:
        raise GpuvisError(
            f"{path}: {name[:60] or 'its content'} is no list of genes, but {value!r:.40}.\n"
            'Write gene sets in JSON as {"name": ["gene", "gene"], ...}.'
        )


def read_gene_list_json(path: Path) -> ModuleResults:
    content = load_json(read_text(path), path)
    return ModuleResults(list(_modules("", content, path, 0)))


GENE_LIST_JSON = Format(
    "gene-list-json",
    "Gene sets in JSON",
    "Names with their lists of genes; MSigDB's JSON",
    ("modules",),
    _matches,
    read_gene_list_json,
    general=True,
)
