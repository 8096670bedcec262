"""Biclusters in three lines each: the two sizes, the genes, the conditions."""

import re
from pathlib import Path

from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format
from gpuvis.files.modules.results import ModuleResults
from gpuvis.files.text import read_text

_ENDS_IN_TWO_SIZES = re.compile(r"(?:.*:)?\s*\d+[\s,;]+\d+[\s,;]*")


def _matches(head: Head) -> bool:
    lines = [line for line in head.lines if not line.startswith("#")]
    if not any(len(line) < 200 and _ENDS_IN_TWO_SIZES.fullmatch(line) for line in lines[:3]):
        return False

    from gpuvis.files.modules import blocks

    return blocks.is_three_line(head.text) and blocks.starts_as_declared(head.text)


def _read(path: Path) -> ModuleResults:
    from gpuvis.files.modules.blocks import read_three_line

    return ModuleResults(read_three_line(read_text(path), path))


THREE_LINE = Format(
    "three-line",
    "R biclust, BicOverlapper, BicAT, BcDiag",
    "The text file of biclusters",
    ("modules",),
    _matches,
    _read,
)
