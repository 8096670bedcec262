"""The heterogeneity metrics by name, and how to add one. Importing this loads nothing heavy."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from gpuvis.errors import GpuvisError


class Metric(NamedTuple):
    name: str
    label: str
    aggregate: Literal["max", "mean"]  # how regions combine it, unless the user says otherwise
    function: Callable[[Any, Any, Any], Any] | None = None  # None: a kernel computes it


METRICS = {
    metric.name: metric
    for metric in (
        Metric("slope", "slope sign", "mean"),
        Metric("gradient", "change of gradient", "max"),
        Metric("difference", "absolute difference", "max"),
        Metric("sax", "SAX distance", "max"),
    )
}


def register_metric(
    name: str, function: Callable[[Any, Any, Any], Any], aggregate: Literal["max", "mean"] = "max"
) -> None:
    """Add a heterogeneity metric to the trajectory workspace, or replace one added before.

    `function(times, fine, coarse)` gets three arrays of length n: the calculation points, and the
    values of two neighbouring scales there, with NaN in gaps. It returns n numbers (one per point)
    or n - 1 (one from each point to the next): 0 where the scales agree, more where they differ.
    Regions show the maximum, or the weighted mean.
    """
    if not isinstance(name, str) or not name or name != name.strip() or "," in name:
        raise GpuvisError(
            f"{name!r} cannot name a metric. Use text without commas or outer spaces."
        )
    if name in METRICS and METRICS[name].function is None:
        raise GpuvisError(f"The metric {name!r} is built in. Choose another name.")
    if not callable(function) or aggregate not in ("max", "mean"):
        raise GpuvisError(
            "A metric needs a function(times, fine, coarse), and 'max' or 'mean' as its aggregate."
        )
    METRICS[name] = Metric(name, name, aggregate, function)
