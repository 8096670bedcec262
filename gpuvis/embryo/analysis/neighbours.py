"""Each cell's nearest neighbours in space, and smoothing over them."""

import numpy as np

from gpuvis.arrays import Array, Floats, Ints, frozen
from gpuvis.feedback import progress
from gpuvis.files.cache import cached

NEIGHBOURS = 6

_VERSION = 1
_WORTH_CACHING = 20_000  # cells
_BLOCK = 65_536


def nearest_neighbours(positions: Floats) -> Ints:
    """Return each cell's six nearest others, as int32 (cells, 6); fewer if there are not six."""

    def compute() -> dict[str, Array]:
        from scipy.spatial import cKDTree

        tree = cKDTree(positions, balanced_tree=False)
        count = min(NEIGHBOURS, len(positions) - 1)
        found = np.empty((len(positions), count), np.int32)
        for start in range(0, len(positions), _BLOCK):
            progress("Finding neighbours", start / len(positions))
            cells = tree.indices[start : start + _BLOCK]  # in this order the tree stays in cache
            _, near = tree.query(positions[cells], list(range(1, count + 2)), workers=-1)
            # Among cells at one position, a cell itself need not come first.
            found[cells] = np.where(near[:, 1:] == cells[:, None], near[:, :1], near[:, 1:])
        return {"neighbours": found}

    large = len(positions) >= _WORTH_CACHING
    found = cached("neighbours", [_VERSION, positions], compute) if large else compute()
    return frozen(found["neighbours"])


def smoothed(values: Floats, neighbours: Ints, rounds: int) -> Floats:
    """Replace each value by the mean of itself and its neighbours', so many times over.

    Missing values stay missing, and are left out of the means.
    """
    ones = np.ones(neighbours.shape[1], np.float32)

    def sums(terms: Floats) -> Floats:
        return terms + terms.take(neighbours) @ ones

    missing = np.isnan(values)
    counts = np.array(len(ones) + 1, np.float32)
    if missing.any():
        counts = np.where(missing, np.inf, sums((~missing).astype(np.float32)))

    result = np.where(missing, 0, values)
    for _ in range(rounds):
        result = sums(result) / counts
    result[missing] = np.nan
    return result
