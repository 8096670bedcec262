"""The ordered rows in the overview's pixels: which share a pixel, and what each loses."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.heatmap.analysis.clusters import Order
from gpuvis.kernels.overplotting import overplot

_GAP = 3  # logical pixels between clusters
_SMALLEST_CLUSTER = 4
_SINGLED_OUT = 0.12  # of the bands; each costs up to two


@dataclass(frozen=True)
class Bands:
    """Band b holds the rows `edges[b]:edges[b + 1]` in the pixels `tops[b]:bottoms[b]`."""

    edges: Ints  # counted from the first row in view
    tops: Ints
    bottoms: Ints


@dataclass(frozen=True, eq=False)
class Reduction:
    first: int  # the position in the order of the first row in view
    rows: Ints  # the genes in view
    bands: Bands
    height: int
    column_edges: Ints
    image: Floats
    loss: Floats  # of each row in view
    column_loss: Floats  # empty unless samples share pixels
    # With adaptive heights: the mean and worst loss at equal ones.
    even: tuple[float, float] | None = None

    @cached_property
    def band_of_pixel(self) -> Ints:
        """The band in each pixel row; one past the last in the gaps between clusters."""
        pixels = np.arange(self.height)
        bands = np.searchsorted(self.bands.tops, pixels, "right") - 1
        return np.where(pixels < self.bands.bottoms[bands], bands, len(self.image))

    @cached_property
    def summary(self) -> tuple[float, float]:
        return float(self.loss.mean(dtype=np.float64)), float(self.loss.max())

    def worst(self, per_row: Floats) -> Floats:
        """Return the largest value of each band."""
        return np.maximum.reduceat(per_row, self.bands.edges[:-1])

    def most_hidden(self, count: int) -> Ints:
        """Return the rows in view that lose anything, the largest losses first."""
        top = np.argpartition(self.loss, -min(count, len(self.loss)))[-count:]
        top = top[np.lexsort((top, -self.loss[top]))]
        return top[self.loss[top] > 0]

    def pixel_of(self, positions: Floats, side: str = "right") -> Floats:
        """Map positions in the order to pixel rows.

        On the `left` side, a cluster's end lies before the gap.
        """
        edges = self.bands.edges
        at = np.clip(np.asarray(positions) - self.first, 0, len(self.rows))
        band = (np.searchsorted(edges, at, "left" if side == "left" else "right") - 1).clip(
            0, len(edges) - 2
        )
        share = (at - edges[band]) / (edges[band + 1] - edges[band])
        return self.bands.tops[band] + share * (self.bands.bottoms[band] - self.bands.tops[band])

    def band_at(self, pixel: float) -> int:
        return max(0, int(np.searchsorted(self.bands.tops, pixel, "right")) - 1)


def reduce_rows(
    values: Floats,
    order: Order,
    window: tuple[int, int],
    columns: Ints,
    size: tuple[int, int],
    scale: float,
    span: tuple[float, float],
    adaptive: bool,
) -> Reduction:
    """Reduce the rows in `window` of the order, and these columns, to `size` device pixels."""
    first, last = window
    width, height = size
    rows = order.rows[first:last]
    blocks = np.unique(order.edges.clip(first, last)) - first
    column_edges = _evenly(len(columns), min(len(columns), width))

    def reduced(bands: Bands, even: tuple[float, float] | None = None) -> Reduction:
        found = overplot(values, rows, bands.edges, columns, column_edges, *span)
        return Reduction(first, rows, bands, height, column_edges, *found, even)

    if len(blocks) > height:
        blocks = blocks[[0, -1]]
    gap = min(
        round(_GAP * scale), height // 4 // len(blocks), (height - len(blocks)) // len(blocks)
    )
    if len(rows) <= height:  # gaps must not be the reason that rows merge
        gap = min(gap, (height - len(rows)) // max(1, len(blocks) - 2))
    equal = reduced(_equal_bands(blocks, height, max(0, gap), scale))
    if not adaptive or len(equal.image) == len(rows):
        return equal
    adapted = reduced(_adaptive_bands(equal, blocks, gap, scale), equal.summary)
    return adapted if adapted.summary[1] <= equal.summary[1] else replace(equal, even=equal.summary)


def _evenly(total: int, parts: int) -> Ints:
    return np.arange(parts + 1, dtype=np.int64) * total // parts


def _share_out(total: int, weights: Floats, least: Ints) -> Ints:
    """Split a whole number by weight, after giving each part its least."""
    marks = np.round(np.cumsum(weights) / np.sum(weights) * (total - least.sum())).astype(np.int64)
    return least + np.diff(marks, prepend=0)


def _equal_bands(blocks: Ints, height: int, gap: int, scale: float) -> Bands:
    sizes = np.diff(blocks)
    room = height - gap * (len(sizes) - 1)
    if blocks[-1] <= room:
        pixels = _share_out(room, sizes, sizes)
    else:
        least = sizes.clip(max=min(round(_SMALLEST_CLUSTER * scale), room // len(sizes)))
        pixels = _share_out(room, sizes - least, least)

    starts = np.cumsum(pixels + gap) - pixels - gap
    counts = np.minimum(sizes, pixels)
    edges = [
        at + _evenly(size, count)[:-1]
        for at, size, count in zip(blocks, sizes, counts, strict=False)
    ]
    marks = [
        at + _evenly(room, count) for at, room, count in zip(starts, pixels, counts, strict=True)
    ]
    return Bands(
        np.concatenate([*edges, blocks[-1:]]),
        np.concatenate([mark[:-1] for mark in marks]),
        np.concatenate([mark[1:] for mark in marks]),
    )


def _adaptive_bands(equal: Reduction, blocks: Ints, gap: int, scale: float) -> Bands:
    """Give the worst rows a band of their own, and cut the others into bands of equal loss."""
    room = equal.height - gap * (len(blocks) - 2)
    thick = max(1, round(scale))
    alone = equal.most_hidden(max(1, int(_SINGLED_OUT * room / thick)))
    forced = np.unique(np.concatenate([blocks, alone, alone + 1]))
    free = room - (len(forced) - 1) - (thick - 1) * len(alone)
    if free <= 0 or not len(alone):
        return equal.bands

    weights = equal.loss.astype(np.float64) ** 2
    weights[alone] = 0
    mass = np.cumsum(weights + 0.1 * weights.mean() + 1e-30)
    cuts = np.searchsorted(mass, mass[-1] * np.arange(1, free + 1) / (free + 1))
    edges = np.unique(np.concatenate([forced, cuts]))
    singled = np.isin(edges[:-1], alone)
    heights = _share_out(room, np.where(singled, 4.0, 1e-3), np.where(singled, thick, 1))
    bottoms = np.cumsum(heights) + gap * (np.searchsorted(blocks, edges[:-1], "right") - 1)
    return Bands(edges, bottoms - heights, bottoms)
