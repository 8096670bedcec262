"""What the compiled loops of a stochastic run work on, and how they record it.

These loops are compiled without reference counts (`_nrt=False`), which would cost more than a
reaction does.
"""

from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.kernels.jit import inner, jit
from gpuvis.kinetics.formula_compiler import call

PAUSED, CHANGED, FINISHED, QUEUE_FULL, BAD_RATE, BAD_DELAY, BAD_ASSIGNMENT, STUCK = range(8)

# The places in `Run.counters`.
RUNS, SAMPLES, QUEUED, STARTED, STALLS, CULPRIT, RECORDED, TURNS = range(8)
MOST_STALLS = 100_000

# The slots after the variables: the time, a uniform random number, the window's ends, and what
# `opening` gives.
TIME = 0
PICK = 1
WINDOW_START = 3
WINDOW_END = 4
OPENED = 5
# A firing gives the variables afterwards, the total rate, a number below 0 if it is not valid, and
# whether it fired.
TOTAL, VALID, FIRED = range(3)


class Model(NamedTuple):
    """A network as arrays, and as the addresses of programs over its slots."""

    # Gives whether the rates are valid, then all that stays the same during a window of time.
    opening: int
    firing: int  # valid while no trigger can change in the window and the rates are bounded there
    settling: int  # a firing in the gap between the rates' bounds; 0 if nothing depends on time
    amounts: int
    triggers: int
    initial: Floats
    counted: int
    # Each event's program, which gives its delay, its priority and the values that it assigns.
    events: Ints
    assigned: Ints  # (events, width), padded with -1
    true_before_start: Bools
    persistent: Bools
    values_from_trigger: Bools


class Run(NamedTuple):
    values: Floats
    window: Floats  # (1,), the length to try next
    counters: Ints
    truth: Bools
    queue: Floats
    results: Floats  # room for the results of any program
    spare: Floats  # like `values`
    tree: Floats  # for a large network, sums of its rates


class Record(NamedTuple):
    """Where results go: each event to `times` and `amounts`, or moments at the `grid`'s times."""

    times: Floats
    amounts: Floats  # (species, events)
    grid: Floats
    means: Floats  # (grid, species)
    squares: Floats  # the sums of squared distances from the means


@jit(_nrt=False)
def restart(model: Model, run: Run, until: float) -> None:
    for index in range(len(model.initial)):
        run.values[index] = model.initial[index]
    for event in range(len(model.events)):
        run.truth[event] = model.true_before_start[event]
    run.values[len(model.initial)] = 0
    run.window[0] = until
    run.counters[SAMPLES] = run.counters[QUEUED] = run.counters[STALLS] = 0
    run.counters[STARTED] = 1


@jit(_nrt=False, inline="always")
def record_state(model: Model, run: Run, record: Record, values: Floats) -> None:
    column = np.uint64(run.counters[RECORDED])
    call(model.amounts, values, run.results)
    record.times[column] = values[len(model.initial)]
    for species in range(len(record.amounts)):
        record.amounts[species, column] = run.results[species]
    run.counters[RECORDED] += 1


@inner(_nrt=False)
def sample(model: Model, run: Run, record: Record) -> float:
    """If the time is on the grid, add the state to the moments by Welford's method.

    Return the grid's next time.
    """
    row = run.counters[SAMPLES]
    share = 1 / (run.counters[RUNS] + 1)
    while row < len(record.grid) and record.grid[row] <= run.values[len(model.initial)]:
        call(model.amounts, run.values, run.results)
        for species in range(record.means.shape[1]):
            distance = run.results[species] - record.means[row, species]
            record.means[row, species] += distance * share
            remaining = run.results[species] - record.means[row, species]
            record.squares[row, species] += distance * remaining
        row += 1

    run.counters[SAMPLES] = row
    return record.grid[row] if row < len(record.grid) else np.inf
