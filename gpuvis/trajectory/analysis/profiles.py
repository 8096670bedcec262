"""Heterogeneity between two scales, piece by piece, for any points, interpolation and metric."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, frozen
from gpuvis.errors import GpuvisError
from gpuvis.kernels.device_array import Kept, to_host
from gpuvis.kernels.elementwise import every_nth, rescale
from gpuvis.kernels.heterogeneity import align_scales, compare_pieces, sax_distance, turning_points
from gpuvis.trajectory.analysis.metrics import Metric


class Method(NamedTuple):
    """Where and how two scales are compared."""

    points: str = "all"
    every: int = 1
    interpolation: str = "linear"

    def picks(self, scales: Sequence[Kept]) -> Iterator[Kept]:
        """Yield the indices of each scale's calculation points. Its ends are always among them."""
        if self.points == "extrema":
            for marks in to_host([turning_points.keep(values) for values in scales]):
                yield frozen(marks.nonzero()[0].copy())
        else:
            for values in scales:
                yield every_nth.keep(len(values), self.every)


def piece_values(
    fine: tuple[Kept, Kept, Kept],
    coarse: tuple[Kept, Kept, Kept],
    interpolation: str,
    metrics: Sequence[Metric],
    per_time: float,
    per_value: float,
) -> tuple[Kept, list[Kept]]:
    """Return the calculation points, and each metric as float32 for the pieces between them.

    The absolute difference counts in units of 1 / `per_value`, so that float32 holds it whatever
    the data's units.
    """
    times, on_fine, on_coarse = align_scales.keep(fine, coarse, interpolation)
    scaled = rescale.keep(on_fine, per_value), rescale.keep(on_coarse, per_value)

    def measure(metric: Metric) -> Kept:
        if metric.function:
            return frozen(_own_metric(metric, *to_host((times, on_fine, on_coarse))))
        if metric.name == "sax":
            return sax_distance.keep(*scaled)
        return compare_pieces.keep(times, *scaled, metric.name, per_time)

    return times, [measure(metric) for metric in metrics]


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
