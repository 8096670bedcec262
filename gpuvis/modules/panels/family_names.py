"""Where rows are too thin for a name each, a family's members are listed beside it."""

from collections.abc import Sequence
from typing import NamedTuple

from gpuvis.modules.analysis.derived import Analysis
from gpuvis.modules.analysis.families import UNRELATED
from gpuvis.modules.panels.margins import MOST_EXPECTED
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.fonts import shorten, text_width
from gpuvis.view.layout import Rect

_LINE = 11.5
_MOST_PER_LINE = 6
_USUAL_WIDTH = 170
_GAP = 5


class Band(NamedTuple):
    """A family in view, with the pixels at which it starts and ends."""

    family: int
    top: float
    bottom: float


def _fill_lines(names: Sequence[str], width: float, most: int) -> tuple[list[str], int]:
    """Put whole names on up to `most` lines, with a count of those that find no room.

    That count is returned too.
    """
    counter = text_width(f" +{len(names)}", SMALL)
    lines = [names[0]]
    placed = 1
    for name in names[1 : _MOST_PER_LINE * most]:
        # The last line keeps room for the count, unless it takes the last name of all.
        spare = width if placed + 1 == len(names) else width - counter
        if text_width(f"{lines[-1]}, {name}", SMALL) <= (spare if len(lines) == most else width):
            lines[-1] += f", {name}"
        elif len(lines) < most and text_width(name, SMALL) <= spare:
            lines.append(name)
        else:
            continue
        placed += 1

    if rest := len(names) - placed:
        if len(lines) < most and text_width(f"{lines[-1]} +{rest}", SMALL) > width:
            lines.append(f"+{rest}")
        else:
            lines[-1] = f"{shorten(lines[-1], width - counter, SMALL)} +{rest}"
    return lines, rest


def _listed(analysis: Analysis, band: Band, room: float) -> tuple[list[str], int]:
    families = analysis.families
    members = analysis.module_rows.members(band.family).tolist()
    is_real = families.is_real(band.family)
    if is_real:
        members.sort(key=lambda module: module != families.heads[band.family])

    names = [analysis.data.labels[module] for module in members]
    if not is_real:
        names[0] = f"{UNRELATED}: {names[0]}"
    return _fill_lines(names, room - _GAP, max(1, int((band.bottom - band.top) // _LINE)))


def room_for_families(
    canvas: Canvas, analysis: Analysis, bands: Sequence[Band], least: float, most: float
) -> float:
    """Return the width for the lists. A figure takes what it needs to name every module."""
    room = min(max(least, _USUAL_WIDTH), most)
    if canvas.figure and len(analysis.module_rows.modules) <= MOST_EXPECTED:
        while room + 10 <= most and any(_listed(analysis, band, room)[1] for band in bands):
            room += 10
    return room


def name_families(
    canvas: Canvas, analysis: Analysis, bands: Sequence[Band], right: float, room: float
) -> None:
    """List the members left of `right`. Of families too thin for a line, the largest get one."""
    unnamed = 0
    for band in sorted(bands, key=lambda one: one.top - one.bottom):
        middle = (band.top + band.bottom) / 2
        if not canvas.is_free(Rect(right - 12, middle - SMALL / 2, 6, SMALL), 0.5):
            unnamed += len(analysis.module_rows.members(band.family))
            continue

        lines, rest = _listed(analysis, band, room)
        unnamed += rest
        ink = canvas.theme.text if analysis.families.is_real(band.family) else canvas.theme.muted
        for row, line in enumerate(lines):
            y = middle + _LINE * (row - (len(lines) - 1) / 2)
            canvas.text(line, right - _GAP, y, ink, SMALL, align="right", max_width=room - _GAP)

    # Among more, the counts beside the names are what a reader expects.
    if unnamed and len(analysis.module_rows.modules) <= MOST_EXPECTED:
        canvas.left_out("module name", unnamed)
