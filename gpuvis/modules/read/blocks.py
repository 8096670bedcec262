"""Biclusters as blocks of lines: QUBIC, and the three-line family of R biclust, BicOverlapper,
BicAT and BcDiag.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.dialect import is_blank, split
from gpuvis.files.form import SPACES
from gpuvis.modules.data import Module

QUBIC_LIST = re.compile(r'(?im)^[ \t"]*(Genes|Conds) *\[(\d{1,9})\]:(.*)$')
_QUBIC_START = re.compile(r'\s*"?(BC\d+)\b(?!:)(.*)')
_QUBIC_VALUES = re.compile(r".*:[-\d\s]*")
_SIZES = re.compile(r"(?:([^#].*?):)?\s*(\d{1,9})[\s,;]+(\d{1,9})[\s,;]*")


def _miscounted(
    path: Path, line: int, found: int, kind: str, declared: int, where: int
) -> GpuvisError:
    source = "it" if where == line else f"line {where:,}"
    return GpuvisError(
        f"{path}, line {line:,} lists {found:,} {kind}, but {source} declares {declared:,}.\nThe"
        " file may have been cut short or edited, or a name may hold a space; correct the list or"
        " the count."
    )


def read_qubic(text: str, path: Path) -> list[Module]:
    """Read `BC000`, ` Genes [n]: ...` and ` Conds [m]: ...`.

    The rows of discretised values are not needed.
    """
    blocks: list[tuple[int, str, dict[str, str], dict[str, list[str]]]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if listed := QUBIC_LIST.match(line):
            kind = listed[1].lower()
            names = listed[3].rstrip('" \t').split()
            if not blocks or kind in blocks[-1][3]:
                raise GpuvisError(
                    f"{path}, line {number:,}: no line such as BC000 starts this bicluster. Add"
                    " one."
                )
            if len(names) != int(listed[2]):
                raise _miscounted(
                    path,
                    number,
                    len(names),
                    kind.replace("conds", "conditions"),
                    int(listed[2]),
                    number,
                )
            blocks[-1][3][kind] = names
        elif (start := _QUBIC_START.match(line)) and not _QUBIC_VALUES.fullmatch(
            line.partition("\t")[0]
        ):
            blocks.append((number, start[1], dict(re.findall(r"(\w+)[=:](\S+)", start[2])), {}))

    for number, name, _, lists in blocks:
        for kind in {"genes", "conds"} - set(lists):
            raise GpuvisError(
                f"{path}, line {number:,}: {name} has no '{kind.title()} [n]:' line.\n"
                "The file may have been cut short; write it again or remove that bicluster."
            )

    return [
        Module(name, lists["genes"], lists["conds"], details=details)
        for _, name, details, lists in blocks
    ]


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
    """Tell whether the first bicluster has the sizes that it declares, as no table of numbers would
    by chance.
    """
    lines = [line for _, line in _filled(text)][len(_preamble(text) or ()) :][:3]
    if (
        len(lines) < 3
        or (sizes := _SIZES.fullmatch(lines[0])) is None
        or all(map(_SIZES.fullmatch, lines))
    ):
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
                raise _miscounted(path, number, len(lists[-1]), kind, declared, where)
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
