"""Moments and histograms of runs with Numba."""

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.kernels.jit import jit
from gpuvis.kernels.tally import BINS, LARGEST, SPECIES, START, WIDTH, Summary, offsets

_RUNS_AT_ONCE = 2048


@jit()
def _summarise(amounts: Floats, centre: Floats, found: Floats) -> None:
    lowest, highest, sums, squares, undefined = found[0], found[1], found[2], found[3], found[4]
    for run in range(len(amounts)):
        row = amounts[run]
        for cell in range(len(centre)):
            is_defined = abs(row[cell]) < LARGEST
            value = row[cell] if is_defined else 0.0
            lowest[cell] = min(lowest[cell], value)
            highest[cell] = max(highest[cell], value)
            sums[cell] += value - centre[cell]
            squares[cell] += (value - centre[cell]) ** 2
            undefined[cell] += 0.0 if is_defined else 1.0


def summarise_runs(amounts: Floats, centre: Floats) -> Summary:
    found = np.zeros((5, centre.size))
    found[0] = np.inf
    found[1] = -np.inf
    _summarise(frozen(amounts.reshape(len(amounts), -1)), np.array(centre).ravel(), found)
    return Summary(*found.reshape(5, *centre.shape))


@jit()
def _tally(
    amounts: Floats, axes: Ints, starts: Ints, whole: Floats, cells: Ints, counts: Ints
) -> None:
    runs, times, species_count = amounts.shape
    for time in range(times):
        for run in range(runs):
            for species in range(species_count):
                value = amounts[run, time, species]
                whole[species, run] = np.floor(value + 0.5) if abs(value) < LARGEST else 0.0

        for histogram in range(len(axes)):
            for run in range(runs):
                cells[run] = time
            for axis in range(3):
                bins = axes[histogram, axis, BINS]
                if bins == 1:
                    continue
                values = whole[axes[histogram, axis, SPECIES]]
                # Half a molecule keeps rounding from putting a count in the bin before its own.
                start = axes[histogram, axis, START] - 0.5
                scale = 1 / axes[histogram, axis, WIDTH]
                for run in range(runs):
                    place = min(max((values[run] - start) * scale, 0.0), bins - 1.0)
                    cells[run] = cells[run] * np.int32(bins) + np.int32(place)
            part = counts[starts[histogram] :]
            for run in range(runs):
                part[np.uint32(cells[run])] += 1


def tally_runs(amounts: Floats, axes: Ints) -> Ints:
    starts = offsets(axes, amounts.shape[1])
    counts = np.zeros(starts[-1], np.int32)
    whole = np.empty((amounts.shape[2], _RUNS_AT_ONCE + 8))
    cells = np.empty(_RUNS_AT_ONCE, np.int32)
    for first in range(0, len(amounts), _RUNS_AT_ONCE):
        block = frozen(amounts[first : first + _RUNS_AT_ONCE])
        _tally(block, np.array(axes), starts, whole, cells, counts)
    return counts
