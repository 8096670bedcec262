"""DESMOND's biclusters: `id:`, then a line each for `genes:`, `samples:` and any other fact."""

import re
from pathlib import Path

from gpuvis.errors import GpuvisError
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format
from gpuvis.files.modules.results import Module, ModuleResults
from gpuvis.files.text import read_text


def _matches(head: Head) -> bool:
    keys = [line.partition(":")[0].strip(' "') for line in head.lines[:12] if ":" in line[:30]]
    return keys[:1] == ["id"] and "genes" in keys


def _names(record: dict[str, str], key: str, place: str) -> list[str]:
    if key not in record:
        raise GpuvisError(
            f"{place}: this bicluster has no line '{key}:'.\n"
            "The file may have been cut short; write it again or remove that bicluster."
        )
    listed = record.pop(key)
    names = [
        name.strip(' "') for name in (listed.split("\t") if "\t" in listed else listed.split())
    ]
    names = list(filter(None, names))

    declared = record.pop(f"n_{key}", str(len(names)))
    if declared != str(len(names)):
        raise GpuvisError(
            f"{place}: this bicluster declares {declared[:20]} {key}, but lists {len(names):,}.\n"
            "Correct the list or the count."
        )
    return names


def read_desmond(path: Path) -> ModuleResults:
    records: list[tuple[int, dict[str, str]]] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if not line.strip(' \t"') or line.startswith("#"):
            continue
        key, colon, value = (part.strip(' \t"') for part in line.partition(":"))
        if key == "id":
            records.append((number, {}))
        if not (colon and records) or key in records[-1][1]:
            raise GpuvisError(
                f"{path}, line {number:,} reads {line[:40]!r}.\nEach bicluster starts with 'id:',"
                " and has one line each for 'genes:' and 'samples:'."
            )
        records[-1][1][re.sub(r"condition", "sample", key)] = value

    modules = []
    for number, record in records:
        place = f"{path}, line {number:,}"
        name = record.pop("id") or f"line {number}"
        genes = _names(record, "genes", place)
        modules.append(Module(name, genes, _names(record, "samples", place), details=record))
    return ModuleResults(modules)


DESMOND = Format("desmond", "DESMOND", "`.biclusters.txt`", ("modules",), _matches, read_desmond)
