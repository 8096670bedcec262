"""The scales of a 2D field, and its heterogeneity along each dimension.

Along x every row is a series, and along y every column. Many of them are laid end to end, with a
gap between, and go through the kernels as one.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.feedback import progress
from gpuvis.kernels.halve import halve
from gpuvis.kernels.heterogeneity import summarise_pieces
from gpuvis.kernels.pyramid import fold, spread
from gpuvis.trajectory.analysis.bands import Stack, region_steps, stack_of
from gpuvis.trajectory.analysis.metrics import Metric
from gpuvis.trajectory.analysis.profiles import Method, piece_values
from gpuvis.trajectory.analysis.scales import halved_lengths, halvings, unit_of
from gpuvis.trajectory.data import value_range

# Lines are summarised in this many groups, so that bands can follow a zoom across them.
_STRIPS = 64
_CELLS_AT_ONCE = 1 << 20


def halve_rows(grid: Floats) -> Floats:
    even = np.pad(grid, ((0, 0), (0, grid.shape[1] % 2)), constant_values=np.nan)
    return halve(np.ascontiguousarray(even).ravel()).reshape(len(grid), -1)


def field_scales(grid: Floats) -> list[Floats]:
    """Return the field at each scale.

    A dimension that is down to its coarsest scale stays there.
    """
    scales = [grid]
    for _ in halved_lengths(max(grid.shape))[1:]:
        grid = halve_rows(grid) if grid.shape[1] >= 4 else grid
        grid = halve_rows(grid.T).T if grid.shape[0] >= 4 else grid
        scales.append(grid)
    return scales


def _end_to_end(
    lines: Floats, positions: Floats, stride: int, method: Method
) -> tuple[Floats, Floats, Ints]:
    count = lines.shape[0]
    length = lines.shape[1] + 1
    times = (np.append(positions, stride - 1) + stride * np.arange(count)[:, None]).ravel()
    values = np.pad(lines, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    if method.points == "extrema":
        return times, values, method.picks(values)
    picks = np.append(method.picks(positions), length - 1)
    return times, values, (picks + length * np.arange(count)[:, None]).ravel()


class Dimension:
    """The bands along the rows of a grid.

    `steps[metric][band]` has shape (strips, steps between cells, 3).
    """

    def __init__(self, name: str, grid: Floats, metrics: Sequence[Metric], method: Method) -> None:
        self.name = name
        self.times = halvings(frozen(np.arange(grid.shape[1], dtype=float)))
        self.per_value = unit_of(*value_range(grid))
        self.lines = len(grid)
        self.strip = -(-len(grid) // _STRIPS)
        batch = self.strip * max(1, _CELLS_AT_ONCE // (self.strip * grid.shape[1]))
        parts = []
        for start in range(0, len(grid), batch):
            progress("Comparing scales", start / len(grid))
            parts.append(self._compare(grid[start : start + batch], metrics, method))

        self.steps = {
            metric: [
                np.concatenate([part[band][index] for part in parts])
                for band in range(len(self.times) - 1)
            ]
            for index, metric in enumerate(metrics)
        }

    def _compare(
        self, lines: Floats, metrics: Sequence[Metric], method: Method
    ) -> list[list[Floats]]:
        stride = len(self.times[0]) + 1
        bands = []
        strips = np.arange(0, len(lines), self.strip)
        coarse = _end_to_end(lines, self.times[0], stride, method)
        for finer, coarser in itertools.pairwise(self.times):
            lines = halve_rows(lines)
            fine = coarse
            coarse = _end_to_end(lines, coarser, stride, method)
            points, values = piece_values(
                fine, coarse, method.interpolation, metrics, 1 / stride, self.per_value
            )
            bounds = (points.searchsorted(fine[0], "right") - 1).reshape(len(lines), -1)[
                :, : len(finer)
            ]
            first = bounds[:, :-1].ravel()
            last = np.maximum(bounds[:, 1:].ravel(), first + 1)
            summaries = []
            for pieces in values:
                rows = summarise_pieces(points, pieces, first, last).reshape(len(lines), -1, 3)
                most = np.maximum.reduceat(rows[..., :1], strips)
                sums = np.add.reduceat(rows[..., 1:], strips)
                summaries.append(np.concatenate([most, sums], axis=2))
            bands.append(summaries)
        return bands

    def stacks(
        self, edges: Floats, across: tuple[float, float] | None, aggregate: str
    ) -> list[Stack]:
        """Return a stack for each metric, over the strips that hold the lines within `across`, or
        over all.
        """
        low, high = (
            np.clip(np.round(across or (0, self.lines)), 0, self.lines - 1).astype(int)
            // self.strip
        )
        ranges = [
            spread(*region_steps(times.searchsorted(edges, "right"), len(times)))
            for times in self.times[:-1]
        ]
        found = []
        for metric, bands in self.steps.items():
            summaries = np.empty((3, len(bands), len(edges) - 1))
            for band, (steps, (index, counts)) in enumerate(zip(bands, ranges, strict=True)):
                seen = steps[low : high + 1]
                rows = np.hstack([seen[..., :1].max(axis=0), seen[..., 1:].sum(axis=0)])
                summaries[:, band] = fold(rows[index], counts, 1).T
            found.append(stack_of(self.name, metric, summaries, aggregate, self.per_value))
        return found
