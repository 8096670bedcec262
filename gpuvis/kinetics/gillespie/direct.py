"""The inner loop of Gillespie's direct method.

Time is cut into windows in which no trigger changes by itself. Inside one, each rate has a lower
and an upper bound that depend only on the state. Reactions fire at their lower bounds, as if those
were constant rates, and the gap up to the upper bounds is one more channel. Only when that is drawn
are the true rates worked out, to settle which reaction fires, if any. So the run is exact, and a
rate that depends on time costs little more than one that does not.

The loop returns after a given number of turns. All that it needs to go on is in `Run`, so the
caller can report progress, cancel, or write out what has been recorded.
"""

import numpy as np
from numpy.random import Generator

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.jit import inner, jit
from gpuvis.kinetics.formula_compiler import call
from gpuvis.kinetics.gillespie.events import DUE, next_event
from gpuvis.kinetics.gillespie.run_state import (
    BAD_RATE,
    CHANGED,
    FINISHED,
    FIRED,
    MOST_STALLS,
    OPENED,
    PAUSED,
    PICK,
    QUEUED,
    RECORDED,
    RUNS,
    STALLS,
    STARTED,
    STUCK,
    TOTAL,
    TURNS,
    VALID,
    WINDOW_END,
    WINDOW_START,
    Model,
    Record,
    Run,
    record_state,
    restart,
    sample,
)
from gpuvis.kinetics.gillespie.sum_tree import Graph, fire_by_tree

_ENOUGH, _ENDED, _INVALID, _IN_GAP = range(4)  # why a series of firings stopped


@jit(_nrt=False)
def advance(
    model: Model,
    graph: Graph | None,
    events: Ints | None,
    grid: Floats | None,
    run: Run,
    record: Record,
    until: float,
    runs: int,
    turns: int,
    random: Generator,
) -> int:
    """Go on with `runs` runs, one after another. Each turn records at most one row.

    `events` and `grid` are the model's and the record's, or None if empty. Numba then compiles
    nothing for them, which shortens the first start.
    """
    values = run.values
    counters = run.counters
    clock = len(model.initial)
    counters[RECORDED] = 0
    while turns > 1:
        turns -= 1
        now = values[clock]
        end = until
        status = PAUSED
        fired = 0
        if not counters[STARTED]:
            restart(model, run, until)
            status = CHANGED
        elif events is not None:
            status = next_event(model, run, random.random())
            for row in range(counters[QUEUED]):
                end = min(end, run.queue[row, DUE])
        if status == PAUSED:
            if grid is not None:
                end = min(end, sample(model, run, record))
            if now >= until:
                counters[RUNS] += 1
                counters[STARTED] = 0
                if counters[RUNS] == runs:
                    return FINISHED
            elif graph is not None:
                status, fired = fire_by_tree(model, graph, run, record, end, turns, random)
            else:
                status, fired = _cross_window(model, run, record, end, turns, random)
            turns -= fired
            counters[TURNS] += 1 + fired
        if status == CHANGED:
            if len(record.times):
                record_state(model, run, record, values)
        elif status != PAUSED:
            return status
    return PAUSED


@inner(_nrt=False)
def _cross_window(
    model: Model, run: Run, record: Record, end: float, most: int, random: Generator
) -> tuple[int, int]:
    """Fire reactions in a window that ends by `end`.

    Return the status, and how many firings have been recorded.
    """
    values = run.values
    after = run.spare
    clock = len(model.initial)
    start = values[clock]
    if model.settling:
        soonest = np.nextafter(start, np.inf)
        if start + run.window[0] <= soonest:  # at a jump, with no time between the window's ends
            values[clock] = soonest
            run.window[0] = end - start
            run.counters[STALLS] += 1
            return STUCK if run.counters[STALLS] > MOST_STALLS else PAUSED, 0
        end = min(end, start + run.window[0])
    values[clock + WINDOW_START] = start
    values[clock + WINDOW_END] = end
    call(model.opening, values, values[clock + OPENED :])
    if not values[clock + OPENED]:
        return BAD_RATE, 0
    for index in range(clock + WINDOW_START, len(values)):
        after[index] = values[index]

    reason, fired = _fire(model, run, record, end, most, random)
    if values[clock] > start:
        run.counters[STALLS] = 0
    # The window settles at a length with which about every second one ends in the gap.
    if reason == _ENDED:
        run.window[0] = max(run.window[0], 2 * (end - start))
    elif reason == _IN_GAP or (reason == _INVALID and not fired):
        run.window[0] = (end - start) / 2
    if reason != _IN_GAP:
        return PAUSED, fired
    values[clock + PICK] = random.random()
    call(model.settling, values, after)
    if not after[clock + VALID] >= 0:
        return BAD_RATE, fired
    for index in range(clock):
        values[index] = after[index]
    return CHANGED if after[clock + FIRED] else PAUSED, fired


@inner(_nrt=False)
def _fire(
    model: Model, run: Run, record: Record, end: float, most: int, random: Generator
) -> tuple[int, int]:
    """Fire up to `most` reactions before `end`, at their lower bounds.

    Return why it stopped, and how many fired.
    """
    clock = len(model.initial)
    before = run.values
    after = run.spare
    now = before[clock]
    fired = 0
    reason = _ENOUGH
    while fired < most:
        before[np.uint64(clock + PICK)] = random.random()
        call(model.firing, before, after)
        total = after[np.uint64(clock + TOTAL)]
        if not (total < np.inf and after[np.uint64(clock + VALID)] >= 0):
            reason = _INVALID
            break
        now += random.standard_exponential() / abs(total)
        # Waiting times have no memory, so the next can be drawn afresh from there.
        if not now < end:
            now = end
            reason = _ENDED
            break
        if not after[np.uint64(clock + FIRED)]:
            reason = _IN_GAP
            break
        before, after = after, before
        fired += 1
        if len(record.times):
            before[np.uint64(clock)] = now
            record_state(model, run, record, before)

    for index in range(clock):
        run.values[index] = before[index]
    run.values[clock] = now
    return reason, fired
