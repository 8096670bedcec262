"""Marginals of the grids that `aggregate` fills: sums over some of their axes."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.kernels.operation import operation

Shape = tuple[int, ...]


class Recipe(NamedTuple):
    """How to make one marginal."""

    grid: int  # counted through the given grids, and then through the marginals before this one
    axes: tuple[int, ...]  # those of the grid that stay, in the marginal's order


def _example(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    steps = min(size, 3)
    side = math.isqrt(size // steps // 3) + 1
    shapes = [(2, side, side + 1), (side + 2, side)]
    sums = rng.random((steps, sum(map(math.prod, shapes)))) - 0.1
    recipes = [Recipe(0, (2, 1)), Recipe(1, (0, 1)), Recipe(2, (0,)), Recipe(0, (0,))]
    return sums, shapes, recipes


@operation(_example, numpy_ns=1)
def marginalise(sums: Floats, shapes: Sequence[Shape], recipes: Sequence[Recipe]) -> list[Floats]:
    """Return a C-ordered array of shape (steps, *axes) for each recipe.

    In `sums`, of shape (steps, cells), grids of these shapes lie end to end. A marginal's negative
    values become zero, after all sums are taken.
    """
    ends = np.cumsum([math.prod(shape) for shape in shapes])
    parts = np.split(sums, ends[:-1], axis=1)
    grids = [part.reshape(len(sums), *shape) for part, shape in zip(parts, shapes, strict=True)]

    for recipe in recipes:
        whole: Any = grids[recipe.grid]
        staying = [0, *(axis + 1 for axis in recipe.axes)]
        grids.append(np.einsum(whole, list(range(whole.ndim)), staying))
    return [np.maximum(grid, 0, order="C") for grid in grids[len(shapes) :]]
