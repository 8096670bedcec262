"""Which cells are hidden through the legend, and which shine through the rest."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.embryo.analysis.brushes.edit import Selection
from gpuvis.embryo.analysis.channels import Channels
from gpuvis.embryo.analysis.hues import Dye
from gpuvis.embryo.analysis.visibility import outermost
from gpuvis.embryo.data import Category

REST = "other cells"  # the legend's entry for cells that have no other
EXPRESSING = 0.2  # the brightness from which a cell counts as expressing a gene

_COVERING = 0.7  # the share of the other labels' outlines that a label must hide to be faded
_MOST_LAYERS = 3
_PROBES = 60_000


class Showing(NamedTuple):
    shown: Bools | None  # None: every cell
    lit: Bools  # the shown cells that are opaque in a translucent body
    tinted: Bools | None = None  # those that would be, but for a brush


def _any(masks: Sequence[Bools], count: int) -> Bools:
    found = np.zeros(count, bool)
    for mask in masks:
        found |= mask
    return found


def by_genes(dyes: Sequence[Dye], channels: Channels, hidden: frozenset[str]) -> Showing:
    """A cell that expresses hidden genes is still shown if it expresses another."""

    def expressing(wanted: Sequence[Dye]) -> Bools:
        masks = [
            channels[dye.gene] > np.float32(dye.low + EXPRESSING * (dye.high - dye.low))
            for dye in wanted
        ]
        return _any(masks, len(channels.cloud))

    lit = expressing([dye for dye in dyes if dye.gene not in hidden])
    if REST in hidden:
        return Showing(lit, lit)
    unwanted = [dye for dye in dyes if dye.gene in hidden]
    return Showing(lit | ~expressing(unwanted) if unwanted else None, lit)


def by_labels(category: Category, hidden: frozenset[str], faded: Collection[str]) -> Showing:
    shown = np.array([label not in hidden for label in (*category.labels, REST)])
    opaque = np.array([*(label not in faded for label in category.labels), False])
    numbers = category.numbers()
    return Showing(None if shown.all() else shown[numbers], (shown & opaque)[numbers])


def with_brushes(
    base: Showing, brushes: Sequence[Selection], hidden: frozenset[str], removed: Collection[str]
) -> Showing:
    """Once a brush has cells, they alone are lit. The cells of `removed` brushes are not shown."""
    count = len(base.lit)
    wanted = [brush.mask for brush in brushes if brush.cells and brush.name not in hidden]
    unwanted = [brush.mask for brush in brushes if brush.name in removed]
    brushed = _any(wanted, count)

    shown = base.shown
    if unwanted:
        shown = ~_any(unwanted, count) if shown is None else shown & ~_any(unwanted, count)
    if not wanted:
        return Showing(shown, base.lit if shown is None else base.lit & shown)
    tinted = base.lit & ~brushed
    if shown is None:
        return Showing(None, brushed, tinted)
    return Showing(shown | brushed, brushed, tinted & shown)


def covering_labels(category: Category, positions: Floats, hidden: frozenset[str]) -> list[str]:
    """Return the labels that lie round the others, from the outside in, as a skin does."""
    some = slice(None, None, len(positions) // _PROBES + 1)
    points = positions[some]
    numbers = category.numbers()[some]
    left = np.array([*(label not in hidden for label in category.labels), False])[numbers]

    found: list[str] = []
    while len(found) < _MOST_LAYERS and len(np.unique(numbers[left])) > 1:
        cells = np.flatnonzero(left)
        outer = int(np.bincount(numbers[cells[outermost(points[cells])]]).argmax())
        others = numbers[cells] != outer
        in_front: Ints = outermost(points[cells], others)
        if np.mean(~others[in_front]) < _COVERING:
            break
        found.append(category.labels[outer])
        left &= numbers != outer
    return found
