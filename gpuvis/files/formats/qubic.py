"""QUBIC's biclusters: `BC000`, then ` Genes [n]: ...` and ` Conds [m]: ...`."""

import re
from pathlib import Path

from gpuvis.errors import GpuvisError
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format
from gpuvis.files.modules.results import Module, ModuleResults
from gpuvis.files.text import read_text

_LIST = re.compile(r'(?im)^[ \t"]*(Genes|Conds) *\[(\d{1,9})\]:(.*)$')
_START = re.compile(r'\s*"?(BC\d+)\b(?!:)(.*)')
_VALUES = re.compile(r".*:[-\d\s]*")


def _matches(head: Head) -> object:
    if head.suffix == ".blocks" or head.text.startswith("# QUBIC"):
        return not head.is_folder
    return "]:" in head.text and _LIST.search(head.text)


def read_qubic(path: Path) -> ModuleResults:
    """The rows of discretised values are not needed."""
    blocks: list[tuple[int, str, dict[str, str], dict[str, list[str]]]] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        place = f"{path}, line {number:,}"
        if listed := _LIST.match(line):
            kind = listed[1].lower()
            names = listed[3].rstrip('" \t').split()
            if not blocks or kind in blocks[-1][3]:
                raise GpuvisError(f"{place}: no line such as BC000 starts this bicluster. Add one.")
            if len(names) != int(listed[2]):
                raise GpuvisError(
                    f"{place} lists {len(names):,} {kind.replace('conds', 'conditions')}, but it"
                    f" declares {int(listed[2]):,}.\nThe file may have been cut short or edited, or"
                    " a name may hold a space; correct the list or the count."
                )
            blocks[-1][3][kind] = names
        elif (start := _START.match(line)) and not _VALUES.fullmatch(line.partition("\t")[0]):
            details = dict(re.findall(r"(\w+)[=:](\S+)", start[2]))
            blocks.append((number, start[1], details, {}))

    modules = []
    for number, name, details, lists in blocks:
        for kind in {"genes", "conds"} - set(lists):
            raise GpuvisError(
                f"{path}, line {number:,}: {name} has no '{kind.title()} [n]:' line.\n"
                "The file may have been cut short; write it again or remove that bicluster."
            )
        modules.append(Module(name, lists["genes"], lists["conds"], details=details))
    return ModuleResults(modules)


QUBIC = Format("qubic", "QUBIC", "`.blocks`", ("modules",), _matches, read_qubic)
