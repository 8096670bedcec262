"""Which cells the viewer can see, and which of those a stroke takes.

Positions are on the screen.
"""

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints

_MOST_BINS = 2000  # along a side
_PROBES = 60_000


def _bins(screen: Floats, size: float) -> Ints:
    x = screen[:, 0] - screen[:, 0].min()
    y = screen[:, 1] - screen[:, 1].min()
    size = max(size, float(max(x.max(), y.max())) / _MOST_BINS)
    across = (x / size).astype(np.intp)
    return (y / size).astype(np.intp) * (across.max() + 1) + across


def behind(screen: Floats, depth: Floats, size: float) -> Floats:
    """Return how far each point lies behind the nearest one in its square of `size` pixels."""
    if not len(depth):
        return depth
    bins = _bins(screen, size)
    nearest = np.full(bins.max() + 1, np.inf, depth.dtype)
    np.minimum.at(nearest, bins, depth)
    return depth - nearest[bins]


def foremost(screen: Floats, depth: Floats, size: float) -> Ints:
    """Return the nearest point of every square of `size` pixels."""
    front = np.flatnonzero(behind(screen, depth, size) == 0)
    return (
        front[np.unique(_bins(screen[front], size), return_index=True)[1]] if len(front) else front
    )


def in_lasso(screen: Floats, outline: Floats) -> Bools:
    """Tell which points lie inside a closed outline, by the even-odd rule."""
    near = np.flatnonzero(
        ((screen[:, :2] >= outline.min(axis=0)) & (screen[:, :2] <= outline.max(axis=0))).all(
            axis=1
        )
    )

    # So that each edge meets only the points at its own heights.
    near = near[np.argsort(screen[near, 1])]
    x, y = screen[near, 0], screen[near, 1]
    odd = np.zeros(len(near), bool)
    for (x0, y0), (x1, y1) in zip(outline, np.roll(outline, 1, axis=0), strict=True):
        level = slice(*np.searchsorted(y, sorted((y0, y1))))
        odd[level] ^= x[level] < x0 + (y[level] - y0) * ((x1 - x0) / ((y1 - y0) or 1))

    inside = np.zeros(len(screen), bool)
    inside[near] = odd
    return inside


def under_stroke(screen: Floats, start: Floats, end: Floats, radius: float) -> Bools:
    """Tell which points lie within `radius` of a straight stroke."""
    (dx, dy) = end - start
    x = screen[:, 0] - start[0]
    y = screen[:, 1] - start[1]
    along = np.clip((x * dx + y * dy) / ((dx * dx + dy * dy) or 1), 0, 1)
    return (x - along * dx) ** 2 + (y - along * dy) ** 2 <= radius**2


def outermost(points: Floats, before: Bools | None = None) -> Ints:
    """Return the cells that are met first from each of six sides, on a coarse grid of rays.

    With `before`, only rays that also pass one of those cells count. Cells may repeat.
    """
    some = np.arange(0, len(points), len(points) // _PROBES + 1)
    points = points[some]
    size = float(np.ptp(points, axis=0).max() or 1) / len(points) ** (1 / 3)
    found = []
    for axis in range(3):
        screen = np.delete(points, axis, axis=1)
        rays = _bins(screen, size)
        for sign in (1, -1):
            first = foremost(screen, sign * points[:, axis], size)
            found.append(
                first if before is None else first[np.isin(rays[first], rays[before[some]])]
            )
    return some[np.concatenate(found)]
