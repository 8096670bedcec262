"""Heterogeneity between two scales, piece by piece, for any choice of points, interpolation and
metric.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.errors import GpuvisError
from gpuvis.kernels.heterogeneity import align_scales, compare_pieces, sax_distance, turning_points
from gpuvis.trajectory.analysis.metrics import Metric


class Method(NamedTuple):
    """Where and how two scales are compared."""

    points: str = "all"
    every: int = 1
    interpolation: str = "linear"

    def picks(self, values: Floats) -> Ints:
        """Return the indices of a scale's calculation points. Its ends are always among them."""
        if self.points == "extrema":
            return np.flatnonzero(turning_points(values))
        picks = np.arange(0, len(values) - 1 + self.every, self.every)
        picks[-1] = len(values) - 1
        return picks


def piece_values(
    fine: tuple[Floats, Floats, Ints],
    coarse: tuple[Floats, Floats, Ints],
    interpolation: str,
    metrics: Sequence[Metric],
    per_time: float,
    per_value: float,
) -> tuple[Floats, list[Floats]]:
    """Return the calculation points, and each metric as float32 for the pieces between them.

    The absolute difference counts in units of 1 / `per_value`, so that float32 holds it whatever
    the data's units.
    """
    times, on_fine, on_coarse = map(frozen, align_scales(fine, coarse, interpolation))
    scaled = frozen(on_fine * per_value), frozen(on_coarse * per_value)

    def measure(metric: Metric) -> Floats:
        if metric.function:
            return _own_metric(metric, times, on_fine, on_coarse)
        return (
            sax_distance(*scaled)
            if metric.name == "sax"
            else compare_pieces(times, *scaled, metric.name, per_time)
        )

    return times, [frozen(measure(metric)) for metric in metrics]


def _own_metric(metric: Metric, times: Floats, fine: Floats, coarse: Floats) -> Floats:
    assert metric.function
    try:
        with np.errstate(all="ignore"):
            values = np.array(metric.function(times, fine, coarse), np.float32)
    except Exception as error:  # the user's own code may raise anything
        raise GpuvisError(
            f"The metric {metric.name!r} failed: {type(error).__name__}: {error}"
        ) from error

    if values.shape == times.shape:
        values = np.maximum(values[:-1], values[1:])
    if values.shape != (len(times) - 1,):
        raise GpuvisError(
            f"The metric {metric.name!r} returned shape {values.shape} for {len(times):,}"
            " calculation points.\nReturn one number for each point, or one fewer."
        )
    if (values < 0).any():
        raise GpuvisError(
            f"The metric {metric.name!r} returned negative numbers. Use 0 for agreement, and more"
            " else."
        )

    missing = np.isnan(fine + coarse)
    values[missing[:-1] | missing[1:] | np.isinf(values)] = np.nan
    return values
