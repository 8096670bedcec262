"""Biclusters in three lines each, as R biclust, BicOverlapper, BicAT and BcDiag write them."""

import re
from collections.abc import Iterator
from pathlib import Path

from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.dialect import is_blank, split
from gpuvis.files.form import SPACES
from gpuvis.files.modules.results import Module

_SIZES = re.compile(r"(?:([^#].*?):)?\s*(\d{1,9})[\s,;]+(\d{1,9})[\s,;]*")


def _filled(text: str) -> Iterator[tuple[int, str]]:
    return (
        (number, line.strip())
        for number, line in enumerate(text.split("\n"), 1)
        if not is_blank(line)
    )


def _preamble(text: str) -> list[str] | None:
    """Return the lines above the first pair of sizes, or None if no such pair comes soon."""
    above: list[str] = []
    for _, line in _filled(text[:100_000]):
        if _SIZES.fullmatch(line):
            return above
        above.append(line)
        if sum(not other.startswith("#") for other in above) > 2:
            break
    return None


def is_three_line(text: str) -> bool:
    """Tell these files from a table of two numeric columns, in which every line is a pair."""
    above = _preamble(text)
    lines = [line for _, line in _filled(text[:100_000])][len(above or ()) :][:30]
    if above is None or (sizes := _SIZES.fullmatch(lines[0])) is None:
        return False
    return len(lines) == 1 or sizes[2] == sizes[3] == "2" or not all(map(_SIZES.fullmatch, lines))


def _names(line: str, declared: int) -> list[str]:
    ways = [
        [name for name in split(line, separator) if name] for separator in (SPACES, "\t", ",", ";")
    ]
    return next((names for names in ways if len(names) == declared > 1), max(ways, key=len))


def starts_as_declared(text: str) -> bool:
    """Tell whether the first bicluster has the sizes that it declares, as no table would."""
    lines = [line for _, line in _filled(text)][len(_preamble(text) or ()) :][:3]
    if len(lines) < 3 or all(map(_SIZES.fullmatch, lines)):
        return False
    if (sizes := _SIZES.fullmatch(lines[0])) is None:
        return False
    return all(len(_names(lines[at], int(sizes[at + 1]))) == int(sizes[at + 1]) for at in (1, 2))


def read_three_line(text: str, path: Path) -> list[Module]:
    """Read `nGenes nConditions`, a line of genes and a line of conditions for each bicluster."""
    lines = _filled(text)
    modules = list[Module]()
    above = [next(lines) for _ in _preamble(text) or ()]
    for where, line in lines:
        if line.startswith("#"):
            continue
        if (sizes := _SIZES.fullmatch(line)) is None:
            raise GpuvisError(
                f"{path}, line {where:,} should give the numbers of genes and of conditions, but"
                f" reads {line[:40]!r}.\nEach bicluster takes three lines: its two sizes, its"
                " genes, its conditions."
            )
        lists = []
        for kind, declared in (("genes", int(sizes[2])), ("conditions", int(sizes[3]))):
            number, listed = next(lines, (where, "")) if declared else (where, "")
            lists.append(_names(listed, declared))
            if len(lists[-1]) != declared:
                raise GpuvisError(
                    f"{path}, line {number:,} lists {len(lists[-1]):,} {kind}, but line {where:,}"
                    f" declares {declared:,}.\nThe file may have been cut short or edited, or a"
                    " name may hold a space; correct the list or the count."
                )
        modules.append(Module(sizes[1] or f"BC{len(modules) + 1}", lists[0], lists[1]))

    for number, line in above[:1]:
        if (count := re.fullmatch(r"(\d{1,9})[\s,;]*", line)) and int(count[1]) != len(modules):
            mismatch = (
                f"line {number} declares {int(count[1]):,} biclusters, but {len(modules):,} follow"
            )
            if int(count[1]) < len(modules):
                raise GpuvisError(f"{path}, {mismatch}. Correct the count, or remove that line.")
            note(
                f"{path.name}: {mismatch}. Some programs count too many; check that the file is"
                " whole."
            )
    return modules
