"""The compiled search: annealing of a round trip through the membership patterns of one axis.

Pattern p holds the modules `held[starts[p]:starts[p + 1]]`, also given as the bits of `bits[p]`.
The last pattern is empty, and marks where the trip is cut open. A module has one run fewer for each
pair of neighbours that both hold it, so the shortest trip under weighted Hamming distance is the
one whose neighbours share the most weight.

All arithmetic is on whole numbers and the generator is our own, so a seed gives the same trip on
every machine.
"""

from gpuvis.arrays import Ints
from gpuvis.kernels.jit import jit

# Candidates per pattern, which keeps the search for neighbours linear in the input.
_MOST_SCANNED = 4000
_STEPS_PER_MOVE = 48  # reversing this many places takes about as long as weighing one move
CHANCES = 1024  # the length of the table of tolerated losses


@jit(inline="always")
def shared_weight(starts: Ints, held: Ints, bits: Ints, weights: Ints, one: int, other: int) -> int:
    total = 0
    for entry in range(starts[one], starts[one + 1]):
        module = held[entry]
        total += weights[module] * ((bits[other, module >> 6] >> (module & 63)) & 1)
    return total


@jit()
def _rejoin(tour: Ints, place: Ints, one: int, after: int, other: int) -> int:
    """Join `one` to `other` in place of `after`, by reversing the shorter side.

    Return how many places that took.
    """
    count = len(tour)
    low, high = place[after], place[other]
    if low != place[one] + 1 and low != place[one] + 1 - count:
        low, high = high, low

    length = (high - low) % count + 1
    if 2 * length > count:
        low, high = (high + 1) % count, (low - 1) % count
        length = count - length

    for _ in range(length // 2):
        left, right = tour[low], tour[high]
        tour[low] = right
        tour[high] = left
        place[right] = low
        place[left] = high
        low = low + 1 if low + 1 < count else 0
        high = high - 1 if high > 0 else count - 1
    return length


@jit(inline="always")
def _along(tour: Ints, position: int) -> int:
    """Return the pattern at a position that is at most one lap off."""
    return tour[position - len(tour) if position >= len(tour) else position]


@jit()
def find_neighbours(
    starts: Ints,
    held: Ints,
    module_starts: Ints,
    holders: Ints,
    weights: Ints,
    near: Ints,
    scratch: Ints,
) -> None:
    """Fill each row of `near` with the nearest patterns among those that share a module with it.

    `near` starts full of the empty pattern, and `scratch` is zero with shape (4, patterns).
    """
    mass = scratch[0]
    shared = scratch[1]
    seen = scratch[2]
    best = scratch[3]
    for pattern in range(len(near)):
        for entry in range(starts[pattern], starts[pattern + 1]):
            mass[pattern] += weights[held[entry]]

    for pattern in range(len(near)):
        found, filled = 0, 0
        share = _MOST_SCANNED // (starts[pattern + 1] - starts[pattern] + 1) + 16
        for entry in range(starts[pattern], starts[pattern + 1]):
            module = held[entry]
            stride = (module_starts[module + 1] - module_starts[module]) // share + 1
            for at in range(
                module_starts[module] + pattern % stride, module_starts[module + 1], stride
            ):
                other = holders[at]
                if shared[other] == 0:
                    seen[found] = other
                    found += 1
                shared[other] += weights[module]
        for at in range(found):
            other = seen[at]
            closeness = 4 * shared[other] - mass[other]
            shared[other] = 0
            if other != pattern and (filled < near.shape[1] or closeness > best[filled - 1]):
                filled = min(filled + 1, near.shape[1])
                slot = filled - 1
                while slot > 0 and best[slot - 1] < closeness:
                    best[slot] = best[slot - 1]
                    near[pattern, slot] = near[pattern, slot - 1]
                    slot -= 1
                best[slot] = closeness
                near[pattern, slot] = other


@jit()
def anneal(
    starts: Ints,
    held: Ints,
    bits: Ints,
    module_starts: Ints,
    holders: Ints,
    near: Ints,
    weights: Ints,
    losses: Ints,
    tour: Ints,
    place: Ints,
    runs: Ints,
    moves: int,
    state: int,
) -> None:
    """Change `tour` and `place` by about `moves` trials at one temperature; count the `runs`.

    A trial makes two related patterns neighbours, by reversing the stretch between them or by
    carrying a stretch over. It is taken if it loses no more than a random entry of `losses`.
    """
    count = len(tour)
    budget = moves * _STEPS_PER_MOVE
    while budget > 0:
        budget -= _STEPS_PER_MOVE
        state = state * 6364136223846793005 + 1442695040888963407
        first = (state >> 16) & 0xFFFFFFFFFFFF
        state = state * 6364136223846793005 + 1442695040888963407
        second = (state >> 16) & 0xFFFFFFFFFFFF
        one = ((first >> 24) * (count - 1)) >> 24
        pick = (first >> 4) & 0xFFFFF
        if first & 3:
            other = near[one, (pick * near.shape[1]) >> 20]
        else:
            module = held[starts[one] + (((pick & 1023) * (starts[one + 1] - starts[one])) >> 10)]
            size = module_starts[module + 1] - module_starts[module]
            other = holders[module_starts[module] + (((second >> 28) * size) >> 20)]
        way = 1 if first & 4 else -1
        here, there = place[one], place[other]
        before = _along(tour, here - way)
        if other in (one, before):
            continue
        gain = losses[second & (CHANCES - 1)]
        gain += shared_weight(starts, held, bits, weights, one, other)
        gain -= shared_weight(starts, held, bits, weights, one, before)
        if gain < 0:  # as in Lin and Kernighan's search, the first exchange must pay by itself
            continue
        kind = (second >> 10) & 3
        if kind == 0:
            beside = _along(tour, there - way)
            gain += shared_weight(starts, held, bits, weights, before, beside)
            if beside != one and gain >= shared_weight(starts, held, bits, weights, other, beside):
                budget -= _rejoin(tour, place, one, before, other)
            continue
        longest = 3 if kind == 1 else 12 if kind == 2 else count
        length = (((second >> 12) & 0xFFFF) * min(longest, count - 3)) >> 16
        side = 1 if first & 8 else -1
        ahead = (there - here) * way % count
        if ahead <= length or (ahead + side) % count <= length:
            continue
        end = _along(tour, here + way * length)
        beyond = _along(tour, here + way * (length + 1))
        beside = _along(tour, there + way * side)
        gain += shared_weight(starts, held, bits, weights, before, beyond)
        gain -= shared_weight(starts, held, bits, weights, end, beyond)
        gain += shared_weight(starts, held, bits, weights, end, beside)
        gain -= shared_weight(starts, held, bits, weights, other, beside)
        if gain >= 0:
            nearer = other if side > 0 else beside
            budget -= _rejoin(tour, place, before, one, nearer)
            budget -= _rejoin(tour, place, before, nearer, beyond)
            if side > 0:
                budget -= _rejoin(tour, place, nearer, end, one)

    for module in range(len(runs)):
        runs[module] = 0
    for position in range(count):
        pattern = tour[position]
        previous = tour[position - 1]
        for entry in range(starts[pattern], starts[pattern + 1]):
            module = held[entry]
            runs[module] += 1 - ((bits[previous, module >> 6] >> (module & 63)) & 1)
