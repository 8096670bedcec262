"""The scales of a 2D field, and its heterogeneity along each dimension.

Along x every row is a series, and along y every column. Many of them are laid end to end, with a
gap between, and go through the kernels as one.
"""

from collections.abc import Sequence

import numpy as np

from gpuvis.arrays import Floats, frozen
from gpuvis.feedback import progress
from gpuvis.kernels.device_array import Kept, to_host
from gpuvis.kernels.elementwise import region_values
from gpuvis.kernels.field_lines import (
    end_to_end,
    halve_along,
    repeat_picks,
    summarise_strips,
    take_lines,
)
from gpuvis.kernels.pyramid import fold, spread
from gpuvis.trajectory.analysis.bands import Stack, reading, region_steps
from gpuvis.trajectory.analysis.metrics import Metric
from gpuvis.trajectory.analysis.profiles import Method, piece_values
from gpuvis.trajectory.analysis.scales import halved_lengths, halvings, unit_of
from gpuvis.trajectory.data import value_range

# Lines are summarised in this many groups, so that bands can follow a zoom across them.
_STRIPS = 64
_CELLS_AT_ONCE = 1 << 20


def field_scales(grid: Floats) -> list[Floats]:
    """Return the field at each scale.

    A dimension that is down to its coarsest scale stays there.
    """
    scales = [grid]
    for _ in halved_lengths(max(grid.shape))[1:]:
        for axis in (1, 0):
            if grid.shape[axis] >= 4:
                grid = halve_along.keep(grid, axis)
        scales.append(grid)
    return to_host(scales)


def _long_series(
    lines: Kept, positions: Floats, stride: int, method: Method
) -> tuple[Kept, Kept, Kept]:
    """Return the times, values and calculation points of lines that are laid end to end."""
    times, values = end_to_end.keep(lines, positions, stride)
    if method.points == "extrema":
        return times, values, next(method.picks([values]))
    picks_of_one = next(method.picks([positions]))
    return times, values, repeat_picks.keep(picks_of_one, len(positions), len(lines))


class Dimension:
    """The bands along the rows of a grid.

    `steps[metric][band]` has shape (strips, steps between cells, 3).
    """

    def __init__(self, name: str, grid: Floats, metrics: Sequence[Metric], method: Method) -> None:
        self.name = name
        self.times = to_host(halvings(frozen(np.arange(grid.shape[1], dtype=float))))
        self.per_value = unit_of(*value_range(grid))
        self.lines = len(grid)
        self.strip = -(-len(grid) // _STRIPS)

        batch = self.strip * max(1, _CELLS_AT_ONCE // (self.strip * grid.shape[1]))
        parts = []
        for start in range(0, len(grid), batch):
            progress("Comparing scales", start / len(grid))
            lines = take_lines.keep(grid, start, min(start + batch, len(grid)))
            parts.append(self._compare(lines, metrics, method))
        parts = to_host(parts)

        self.steps = {
            metric: [
                np.concatenate([part[band][index] for part in parts])
                for band in range(len(self.times) - 1)
            ]
            for index, metric in enumerate(metrics)
        }

    def _compare(self, lines: Kept, metrics: Sequence[Metric], method: Method) -> list[list[Kept]]:
        stride = len(self.times[0]) + 1
        units = 1 / stride, self.per_value
        bands = []
        coarse = _long_series(lines, self.times[0], stride, method)
        for positions in self.times[1:]:
            lines = halve_along.keep(lines, 1)
            fine = coarse
            coarse = _long_series(lines, positions, stride, method)
            points, values = piece_values(fine, coarse, method.interpolation, metrics, *units)
            bands.append(summarise_strips.keep(points, values, fine[0], len(lines), self.strip))
        return bands

    def stacks(
        self, edges: Floats, across: tuple[float, float] | None, aggregate: str
    ) -> list[Stack]:
        """Return a stack for each metric, over the strips of the lines within `across`, or all."""
        ends = np.clip(np.round(across or (0, self.lines)), 0, self.lines - 1)
        low, high = ends.astype(int) // self.strip
        ranges = [
            spread(*region_steps(times.searchsorted(edges, "right"), len(times)))
            for times in self.times[:-1]
        ]

        found = []
        for metric, bands in self.steps.items():
            summaries = np.empty((len(bands), len(edges) - 1, 3))
            for band, (steps, (index, counts)) in enumerate(zip(bands, ranges, strict=True)):
                seen = steps[low : high + 1]
                rows = np.hstack([seen[..., :1].max(axis=0), seen[..., 1:].sum(axis=0)])
                summaries[band] = fold(rows[index], counts, 1)

            readings = [reading(metric, aggregate, self.per_value)]
            values = region_values.reference(summaries.reshape(-1, 3), readings)
            found.append(Stack(self.name, metric, values.reshape(summaries.shape[:2])))
        return found
