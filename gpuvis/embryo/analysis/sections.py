"""Serial sections: finding them, and laying them out stacked, spread apart or side by side."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.embryo.data import Cloud, Embryo
from gpuvis.feedback import note

_MOST_PLANES = 80
_FEWEST_IN_A_PLANE = 20  # cells, on average
_PROBES = 20_000
_PAGE = 1.7  # the proportion that sections side by side come nearest to
_MARGIN = 0.12  # between them, as a share of the longer side


class Sections(NamedTuple):
    numbers: Ints  # each cell's section
    labels: tuple[str, ...]
    axis: int  # of the input, across the sections
    heights: Floats  # where each lies along that axis


class Arrangement(NamedTuple):
    """A point of section s in the input is shown at `matrix @ point + shifts[s]`."""

    matrix: Floats
    shifts: Floats

    def place(self, points: Floats, sections: Ints | int) -> Floats:
        return points @ self.matrix.T + self.shifts[sections]


def stacked(embryo: Embryo) -> Embryo:
    """Give sections that all lie in one plane a z each, in the order of their labels."""
    cloud = embryo.fullest
    category = cloud.categories.get(embryo.sections)
    if category is None or len(np.unique(category.numbers())) < 2:
        return replace(embryo, sections="")
    width, height, depth = np.ptp(cloud.positions, axis=0)
    if depth:
        return embryo

    count = len(category.labels)
    spacing = math.sqrt(width * height * count / len(cloud))
    gap = float(f"{max(4 * spacing, 0.4 * max(width, height) / count) or 1:.2g}")
    note(
        f"The {count} sections of {embryo.sections} have no z, and were put {gap:g} apart in that"
        " order. They are not brought into register. See --sections-as."
    )

    def lifted(cloud: Cloud) -> Cloud:
        z = gap * cloud.categories[embryo.sections].numbers()
        return replace(cloud, positions=np.column_stack([cloud.positions[:, :2], z]))

    return replace(embryo, clouds=tuple(map(lifted, embryo.clouds)), stacked_here=True)


def planes(coordinate: Floats) -> Floats | None:
    """Return the values that a coordinate takes, if they are few enough to be planes."""
    most = min(_MOST_PLANES, len(coordinate) // _FEWEST_IN_A_PLANE)
    if not 1 < len(np.unique(coordinate[:: len(coordinate) // _PROBES + 1])) <= most:
        return None
    found = np.unique(coordinate)
    return found if len(found) <= most else None


def find_sections(embryo: Embryo, cloud: Cloud) -> Sections | None:
    """Take the sections that the file names, or else the planes that its cells lie in."""
    if embryo.sections:
        category = cloud.categories[embryo.sections]
        used, numbers = np.unique(category.numbers(), return_inverse=True)
        labels = [(*category.labels, "no section")[index] for index in used]
        sizes = np.bincount(numbers)
        centres = np.stack([np.bincount(numbers, part) / sizes for part in cloud.positions.T], 1)
        scatter = (cloud.positions - centres[numbers]).var(axis=0)
        axis = 2 - int(scatter[::-1].argmin())
        return Sections(numbers, tuple(labels), axis, centres[:, axis])

    layered = {
        axis: heights
        for axis in (2, 1, 0)
        if (heights := planes(cloud.positions[:, axis])) is not None
    }
    if not layered:
        return None
    axis = min(layered, key=lambda axis: len(layered[axis]))
    labels = [f"{'xyz'[axis]} = {height + 0.0:g}" for height in layered[axis]]
    numbers = np.searchsorted(layered[axis], cloud.positions[:, axis])
    return Sections(numbers, tuple(labels), axis, layered[axis])


def spread_apart(sections: Sections, positions: Floats, rotation: Floats) -> Arrangement:
    """Part the sections evenly, far enough to look between them."""
    count = len(sections.labels)
    sides = np.ptp(positions, axis=0)
    width = np.delete(sides, sections.axis).min()
    gap = max(width * float(np.clip(2.4 / count, 0.15, 0.55)), 2 * sides[sections.axis] / count)
    places = np.argsort(np.argsort(sections.heights, kind="stable")) - (count - 1) / 2

    shifts = np.tile(-(positions.min(axis=0) + positions.max(axis=0)) / 2, (count, 1))
    shifts[:, sections.axis] = gap * places - sections.heights
    return Arrangement(rotation, shifts @ rotation.T)


def side_by_side(sections: Sections, positions: Floats, y_down: bool) -> Arrangement:
    """Lay the sections out in rows, in x and z, to be seen from negative y."""
    across, up = np.delete(np.eye(3), sections.axis, axis=0)
    up = -up if y_down and sections.axis == 2 else up
    matrix = np.array([across, np.cross(up, across), up])
    points = positions @ matrix.T

    count = len(sections.labels)
    lows = np.full((3, count), np.inf)
    highs = np.full((3, count), -np.inf)
    for low, high, part in zip(lows, highs, points.T, strict=True):
        np.minimum.at(low, sections.numbers, part)
        np.maximum.at(high, sections.numbers, part)

    sides = (highs - lows).max(axis=1)
    width, _, height = sides + (_MARGIN * sides.max() or 1)
    columns = min(
        range(1, count + 1), key=lambda n: max(n * width / _PAGE, -(-count // n) * height)
    )
    row, column = np.divmod(np.arange(count), columns)
    places = np.stack([column * width, np.zeros(count), -row * height], axis=1)
    middle = (places.min(axis=0) + places.max(axis=0)) / 2
    return Arrangement(matrix, places - middle - (lows + highs).T / 2)
