"""An estimate of how many states lie inside the walls, without listing them.

Fire one reaction any number of times, then a second, and so on. If their changes are linearly
independent, each choice of numbers ends in another state. The product of the choices along a random
such path estimates how many there are (Knuth's estimate of a tree's size). Other paths reach
further states, so it errs on the low side.
"""

import numpy as np

from gpuvis.arrays import Ints
from gpuvis.kernels.jit import jit
from gpuvis.kinetics.formula_compiler import call

_PATHS = 15


def estimate_states(
    program: int, start: Ints, changes: Ints, normals: Ints, heights: Ints, enough: int
) -> int:
    """Return the median of some estimates. Each stops counting once it has passed `enough`."""

    def choices(state: Ints, reaction: int, size: int) -> int:
        shifts = normals @ changes[reaction]
        room = heights - normals @ state
        most = (room[shifts > 0] // shifts[shifts > 0]).min(initial=enough // size)
        return 1 + int(_firings(program, state, changes, reaction, most))

    state = start
    size = 1
    order = []
    unspanned = changes.astype(float)
    while size <= enough:
        free = np.flatnonzero(np.abs(unspanned).max(axis=1, initial=0) > 1e-6).tolist()
        options = [(choices(state, reaction, size), reaction) for reaction in free]
        count, reaction = max(options, default=(1, 0))
        if count == 1:
            break
        order.append((reaction, count))
        state = state + count // 2 * changes[reaction]
        size = size * count
        axis = unspanned[reaction] / np.linalg.norm(unspanned[reaction])
        unspanned = unspanned - np.outer(unspanned @ axis, axis)

    random = np.random.default_rng(0)
    sizes = []
    for _ in range(_PATHS):
        state = start
        size = 1
        for depth, (reaction, first_count) in enumerate(order):
            count = choices(state, reaction, size) if depth else first_count
            state = state + random.integers(count) * changes[reaction]
            size = size * count
        sizes.append(size)
    return sorted(sizes)[_PATHS // 2]


@jit()
def _firings(program: int, state: Ints, changes: Ints, reaction: int, most: int) -> int:
    """Return how often in a row a reaction can fire from this state, up to `most`."""
    values = np.zeros(len(state) + 1)
    rates = np.zeros(len(changes))
    for fired in range(most):
        for species in range(len(state)):
            values[species] = state[species] + fired * changes[reaction, species]
        call(program, values, rates)
        if not rates[reaction] > 0:
            return fired
    return most
