"""A matrix of genes by modules that holds only true and false."""

import re
from pathlib import Path

from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format
from gpuvis.files.modules.results import ModuleResults

_ROW = re.compile(r'(?i)[^\t,;]+(?:[\t,;] ?"?(?:true|false)"?)+\s*')


def _matches(head: Head) -> bool:
    rows = [line for line in head.lines if not line.startswith("#")][1:]
    whole = rows if head.text.endswith("\n") else rows[:-1] or rows  # the head may end in a line
    return bool(whole) and all(map(_ROW.fullmatch, whole))


def _read(path: Path) -> ModuleResults:
    from gpuvis.files.modules.tables import read_by_roles
    from gpuvis.files.table import read_table

    return read_by_roles(read_table(path, header=True))


MEMBERSHIP = Format(
    "membership",
    "Membership matrix",
    "Genes by modules, true or false",
    ("modules",),
    _matches,
    _read,
    general=True,
)
