"""A slab through the body, at any angle and of any thickness."""

import math
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Bools, Floats

_LAYERS = 3  # of cells, in the opening slice


class Direction(NamedTuple):
    """The rows of `axes` are what a viewer of the slice has to the right, ahead and upward."""

    axes: Floats
    depths: Floats  # of each cell, from 0 for the nearest to 1 for the farthest
    nearest: float  # in the body's units, along `axes[1]`
    span: float


class Slab(NamedTuple):
    cells: Bools
    middle: float  # in the body's units, along the direction
    thickness: float


def direction(points: Floats, azimuth: float, elevation: float) -> Direction:
    """The angles are those of a camera that faces the slice."""
    around = math.radians(azimuth)
    above = math.radians(elevation)
    level = np.array([math.cos(around), math.sin(around), 0])
    ahead = -(math.cos(above) * level + (0, 0, math.sin(above))).round(12)
    right = np.array([-level[1], level[0], 0])

    depths = points @ ahead
    nearest = float(depths.min())
    span = float(depths.max()) - nearest
    shares = ((depths - nearest) / (span or 1)).astype(np.float32)
    return Direction(np.array([right, ahead, np.cross(right, ahead)]), shares, nearest, span)


def slab(way: Direction, at: float, thickness: float) -> Slab:
    """Both numbers are shares of the body's depth. Slabs one thickness apart share no cell."""
    cells = (way.depths >= at - thickness / 2) & (way.depths < at + thickness / 2)
    return Slab(cells, way.nearest + at * way.span, thickness * way.span)


def facing(towards: Floats) -> dict[str, float]:
    """Return the settings for a slice that is seen from this direction."""
    upright = abs(towards[2]) > 0.9999
    return {
        "slice_azimuth": -90.0 if upright else math.degrees(math.atan2(towards[1], towards[0])),
        "slice_elevation": math.degrees(math.asin(np.clip(towards[2], -1, 1))),
    }


def _thickness(points: Floats, spacing: float, normal: Floats) -> float:
    depth = float(np.ptp(points @ normal)) or 1
    return round(min(1.01, max(0.02, _LAYERS * spacing / depth)), 3)


def widest_cut(points: Floats, spacing: float) -> dict[str, float]:
    """Return the settings for a slice along the body, through its two longer sides."""
    _, width, height = np.ptp(points, axis=0)
    towards = np.array([0.0, -1, 0] if width < height else [0.0, 0, 1])
    return facing(towards) | {"slice_thickness": _thickness(points, spacing, towards)}


def middle_section(points: Floats, spacing: float, normal: Floats, count: int) -> dict[str, float]:
    """Return the settings for the middle one of evenly spaced sections, or a few if they touch."""
    towards = normal * np.sign(normal @ (-0.1, -0.3, 1))
    gaps = max(1, count - 1)
    together = max(1, int(_thickness(points, spacing, normal) * gaps / 2) * 2 - 1)
    steps = {"slice_at": gaps // 2 / gaps, "slice_thickness": max(0.001, together / gaps)}
    return facing(towards) | steps
