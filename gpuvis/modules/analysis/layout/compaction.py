"""The compiled search for an order, with no more rectangles, whose pieces lie close together.

Patterns are given as in `annealing`. A module's spread is the deviation of its members' positions,
over that of a whole module of its size. Positions are doubled, so that the middle of a pattern is a
whole number.
"""

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.jit import jit
from gpuvis.modules.analysis.layout.annealing import shared_weight

# Weighing a trial's rectangles takes about as long as moving this many memberships.
_STEPS_PER_TRIAL = 24


@jit(inline="always")
def _cost(
    moments: Floats, module: int, first: float, second: float, target: float, pull: float
) -> float:
    """Return a root of the spread, plus the way to the target.

    The root prefers a few tight modules to many that are less scattered.
    """
    size = max(moments[0, module], 1.0)
    mean = (moments[1, module] + first) / size
    variance = max((moments[2, module] + second) / size - mean * mean, 0.0)
    return pull * (mean - target) ** 2 - np.sqrt(np.sqrt(size * size / (3 * variance + 1)))


@jit(inline="always")
def _exchanged(path: Ints, low: int, middle: int, high: int, kind: int, position: int) -> int:
    """Return what comes to a position when two adjacent stretches change places.

    The bits of `kind` turn the first and the second round.
    """
    offset = position - low
    if offset < high - middle:
        return path[high - 1 - offset if kind & 2 else middle + offset]
    offset -= high - middle
    return path[middle - 1 - offset if kind & 1 else low + offset]


@jit()
def compact(
    starts: Ints,
    held: Ints,
    bits: Ints,
    module_starts: Ints,
    holders: Ints,
    weights: Ints,
    sizes: Ints,
    path: Ints,
    targets: Floats,
    pull: float,
    heat: float,
    trials: int,
    state: int,
) -> None:
    """Anneal `path`, from empty pattern to empty pattern, by moves that lose no shared weight.

    `sizes` counts the items of each pattern. Modules are drawn with `pull` to their `targets`,
    which run from 0 to 1 along the axis. The heat falls evenly to 0 over about `trials` trials.
    """
    count = len(path) - 2
    modules = len(weights)
    place = np.zeros(count + 1, np.int64)
    centre = np.zeros(count + 1, np.int64)
    moved = path.copy()
    moments, change = np.zeros((3, modules)), np.zeros((2, modules))
    edge = 0
    for position in range(1, count + 1):
        pattern = path[position]
        size = sizes[pattern]
        place[pattern] = position
        centre[pattern] = edge + size
        edge = edge + 2 * size
        for entry in range(starts[pattern], starts[pattern + 1]):
            moments[0, held[entry]] += size
            moments[1, held[entry]] += size * centre[pattern]
            moments[2, held[entry]] += size * (centre[pattern] ** 2 + (size * size - 1) / 3)

    length = edge
    pull = pull / (edge * edge)
    budget = trials * _STEPS_PER_TRIAL
    cuts = np.zeros(3, np.int64)
    while budget > 0:
        budget -= _STEPS_PER_TRIAL
        pattern = -1
        # Mostly beside patterns that share a module, since other cuts seldom come free.
        for cut in range(3):
            state = state * 6364136223846793005 + 1442695040888963407
            draw = (state >> 16) & 0xFFFFFFFFFFFF
            if pattern < 0 or draw & 6 == 0:
                pattern = ((draw >> 24) * count) >> 24
            else:
                size = starts[pattern + 1] - starts[pattern]
                module = held[starts[pattern] + ((((draw >> 4) & 1023) * size) >> 10)]
                size = module_starts[module + 1] - module_starts[module]
                pattern = holders[module_starts[module] + (((draw >> 24) * size) >> 24)]
            cuts[cut] = place[pattern] + (draw & 1)
        kind = (draw >> 14) & 3  # with both stretches turned round, the whole is reversed
        low = min(cuts[0], cuts[1], cuts[2])
        high = max(cuts[0], cuts[1], cuts[2])
        middle = cuts[0] + cuts[1] + cuts[2] - low - high
        if high - low < 2:
            continue
        if middle in (low, high):
            middle = low + 1
            kind = 3
        seam = low + high - middle
        gain = 0
        for cut in (low, middle, high):
            gain -= shared_weight(starts, held, bits, weights, path[cut - 1], path[cut])
        for one, other in (
            (path[low - 1], _exchanged(path, low, middle, high, kind, low)),
            (
                _exchanged(path, low, middle, high, kind, seam - 1),
                _exchanged(path, low, middle, high, kind, seam),
            ),
            (_exchanged(path, low, middle, high, kind, high - 1), path[high]),
        ):
            gain += shared_weight(starts, held, bits, weights, one, other)
        if gain < 0:
            continue
        change.fill(0)
        left = edge = centre[path[low]] - sizes[path[low]]
        for position in range(low, high):
            pattern = moved[position] = _exchanged(path, low, middle, high, kind, position)
            size, old = sizes[pattern], centre[pattern]
            new = edge + size
            edge = edge + 2 * size
            for entry in range(starts[pattern], starts[pattern + 1]):
                change[0, held[entry]] += size * (new - old)
                change[1, held[entry]] += size * (new * new - old * old)
            budget -= 1 + starts[pattern + 1] - starts[pattern]
        loss = 0.0
        for module in range(modules):
            if change[0, module] or change[1, module]:
                target = targets[module] * length
                loss += _cost(moments, module, change[0, module], change[1, module], target, pull)
                loss -= _cost(moments, module, 0.0, 0.0, target, pull)
        budget -= modules
        warmth = heat * budget / (trials * _STEPS_PER_TRIAL)
        if gain > 0 or loss < warmth * ((draw >> 16) & 255) / 128:
            for module in range(modules):
                moments[1, module] += change[0, module]
                moments[2, module] += change[1, module]
            for position in range(low, high):
                pattern = path[position] = moved[position]
                place[pattern] = position
                centre[pattern] = left + sizes[pattern]
                left = left + 2 * sizes[pattern]
