"""The inner loop of Gillespie's direct method, with thinning where rates depend on time, and SBML events.

The loop returns after a given number of turns. All that it needs to go on is in `Run`, so the caller can report
progress, cancel, or write out what has been recorded.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.kernels.jit import jit
from gpuvis.kinetics.machine import call

PAUSED, FINISHED, QUEUE_FULL, BAD_RATE, BAD_DELAY, BAD_ASSIGNMENT, STUCK, _CHANGED = range(8)

# The places in `Run.counters`, and in a row of `Run.queue`.
RUNS, SAMPLES, QUEUED, STARTED, STALLS, CULPRIT, RECORDED = range(7)
_DUE, _EVENT, _VALUES = range(3)

# The slots after the variables. A firing takes the time, a uniform random number, and, if it thins, the bound on the
# total rate. It gives the variables afterwards, the total and the least of the rates, and whether a reaction fired.
TIME, WINDOW_END, PICK, BOUND = range(4)
_TOTAL, _LEAST, _FIRED = range(3)

_MOST_STALLS = 100_000
_FIRINGS_PER_WINDOW = 8.0  # a longer window loosens the bound on the rates; a shorter one often ends with no firing


class Model(NamedTuple):
    """A network as arrays, and as the addresses of programs over its slots."""

    firing: int
    ceiling: int  # gives a bound on the total rate in a window, then whether a trigger may change; 0 if not needed
    amounts: int
    triggers: int
    initial: Floats
    counted: int
    events: Ints  # each event's program, which gives its delay, its priority and the values that it assigns
    assigned: Ints  # (events, width), padded with -1
    true_before_start: Bools
    persistent: Bools
    values_from_trigger: Bools


class Run(NamedTuple):
    values: Floats
    window: Floats  # (1,)
    counters: Ints
    truth: Bools
    queue: Floats
    results: Floats  # room for the results of any program
    spare: Floats  # like `values`


class Record(NamedTuple):
    """Where results go: each event to `times` and `amounts`, or moments over runs at the times of `grid`."""

    times: Floats
    amounts: Floats  # (species, events)
    grid: Floats
    means: Floats  # (grid, species)
    squares: Floats  # the sums of squared distances from the means


@jit()
def advance(model: Model, run: Run, record: Record, until: float, runs: int, turns: int, random: Generator) -> int:
    """Go on with `runs` runs, one after another. Each turn records at most one row."""
    return _advance(model, run, record, until, runs, turns, random)


# Here and below without reference counts, which would cost more than a reaction does.
@jit(_nrt=False)
def _advance(model: Model, run: Run, record: Record, until: float, runs: int, turns: int, random: Generator) -> int:
    values, counters, clock = run.values, run.counters, len(model.initial)
    counters[RECORDED] = 0
    while turns > 0:
        turns -= 1
        now, end, status = values[clock], until, PAUSED
        if not counters[STARTED]:
            _restart(model, run, until)
            status = _CHANGED
        elif len(model.events):
            status = _next_event(model, run, random.random())
            for row in range(counters[QUEUED]):
                end = min(end, run.queue[row, _DUE])
        if status == PAUSED:
            if len(record.grid):
                end = min(end, _sample(model, run, record))
            if now >= until:
                counters[RUNS] += 1
                counters[STARTED] = 0
                if counters[RUNS] == runs:
                    return FINISHED
            elif model.ceiling:
                status = _thin(model, run, end, random.standard_exponential(), random.random())
            else:
                # Waiting times have no memory, so a firing drawn beyond `end` can be dropped and drawn afresh there.
                fired = _fire(model, run, record, end, 1 if len(model.events) else turns + 1, random)
                status = BAD_RATE if fired < 0 else PAUSED
                turns -= max(fired - 1, 0)
                counters[STALLS] = 0
        if status == _CHANGED:
            if len(record.times):
                _record(model, run, record, values)
        elif status != PAUSED:
            return status
    return PAUSED


@jit(_nrt=False)
def _fire(model: Model, run: Run, record: Record, end: float, most: int, random: Generator) -> int:
    """Fire up to `most` reactions before `end`, at constant rates. Return how many, or -1 if a rate is not valid."""
    clock, before, after = len(model.initial), run.values, run.spare
    now, fired = before[clock], 0
    while fired < most:
        before[np.uint64(clock + PICK)] = random.random()
        call(model.firing, before, after)
        total = after[np.uint64(clock + _TOTAL)]
        if not (total < np.inf and after[np.uint64(clock + _LEAST)] >= 0):
            fired = -1
            break
        arrival = now + random.standard_exponential() / abs(total)
        if not arrival < end:
            now = end
            break
        now, before, after = arrival, after, before
        fired += 1
        if len(record.times):
            before[np.uint64(clock)] = now
            _record(model, run, record, before)
    for index in range(clock):
        run.values[index] = before[index]
    run.values[clock] = now
    return fired


@jit(_nrt=False)
def _thin(model: Model, run: Run, end: float, wait: float, pick: float) -> int:
    """Try for one firing before `end`, in a window of time in which no trigger changes and the rates are bounded."""
    values, after, clock = run.values, run.spare, len(model.initial)
    now = values[clock]
    soonest = np.nextafter(now, np.inf)
    end = values[clock + WINDOW_END] = min(end, max(now + run.window[0], soonest))
    call(model.ceiling, values, run.results)
    bound = abs(run.results[0])
    if end > soonest and (run.results[1] or not bound < np.inf):
        run.window[0] = (end - now) / 2
        return PAUSED
    if not bound < np.inf:  # at a jump, with no time between the window's ends
        bound = 0.0
    run.counters[STALLS] = run.counters[STALLS] + 1 if end == soonest else 0
    if run.counters[STALLS] > _MOST_STALLS:
        return STUCK
    run.window[0] = min(2 * (end - now), _FIRINGS_PER_WINDOW / bound)
    arrival = now + wait / bound
    values[clock], values[clock + PICK], values[clock + BOUND] = arrival if arrival < end else end, pick, bound
    call(model.firing, values, after)
    if not (after[clock + _TOTAL] < np.inf and after[clock + _LEAST] >= 0):
        return BAD_RATE
    if not (arrival < end and after[clock + _FIRED]):
        return PAUSED
    for index in range(clock):
        values[index] = after[index]
    return _CHANGED


@jit(_nrt=False)
def _restart(model: Model, run: Run, until: float) -> None:
    for index in range(len(model.initial)):
        run.values[index] = model.initial[index]
    for event in range(len(model.events)):
        run.truth[event] = model.true_before_start[event]
    run.values[len(model.initial)], run.window[0] = 0, until
    run.counters[SAMPLES] = run.counters[QUEUED] = run.counters[STALLS] = 0
    run.counters[STARTED] = 1


@jit(_nrt=False, inline="always")
def _record(model: Model, run: Run, record: Record, values: Floats) -> None:
    column = np.uint64(run.counters[RECORDED])
    call(model.amounts, values, run.results)
    record.times[column] = values[len(model.initial)]
    for species in range(len(record.amounts)):
        record.amounts[species, column] = run.results[species]
    run.counters[RECORDED] += 1


@jit(_nrt=False)
def _sample(model: Model, run: Run, record: Record) -> float:
    """If the time is on the grid, add the state to the moments by Welford's method. Return the grid's next time."""
    row, share = run.counters[SAMPLES], 1 / (run.counters[RUNS] + 1)
    while row < len(record.grid) and record.grid[row] <= run.values[len(model.initial)]:
        call(model.amounts, run.values, run.results)
        for species in range(record.means.shape[1]):
            distance = run.results[species] - record.means[row, species]
            record.means[row, species] += distance * share
            record.squares[row, species] += distance * (run.results[species] - record.means[row, species])
        row += 1
    run.counters[SAMPLES] = row
    return record.grid[row] if row < len(record.grid) else np.inf


@jit(_nrt=False)
def _next_event(model: Model, run: Run, pick: float) -> int:
    """Queue the events whose triggers have turned true, and execute one that is due, if any is."""
    values, results, queue, counters = run.values, run.results, run.queue, run.counters
    now = values[len(model.initial)]
    if counters[QUEUED] + len(model.events) > len(queue):
        return QUEUE_FULL
    call(model.triggers, values, results)
    for event in range(len(model.events)):
        if run.truth[event] == (results[event] != 0):
            continue
        run.truth[event] = not run.truth[event]
        if run.truth[event]:
            row = queue[counters[QUEUED]]
            call(model.events[event], values, row)
            if not row[_DUE] >= 0:
                counters[CULPRIT] = event
                return BAD_DELAY
            row[_DUE] += now
            row[_EVENT] = event
            counters[QUEUED] += 1
        elif not model.persistent[event]:
            for index in range(counters[QUEUED] - 1, -1, -1):
                if queue[index, _EVENT] == event:
                    _dequeue(run, index)

    best, highest, ties = -1, -np.inf, 0
    for index in range(counters[QUEUED]):
        if queue[index, _DUE] <= now:
            call(model.events[int(queue[index, _EVENT])], values, results)
            if best < 0 or results[1] > highest:
                best, highest, ties = index, results[1], 1
            elif results[1] == highest and highest > -np.inf:  # SBML wants a fair draw among equal priorities
                ties += 1
                pick *= ties
                if pick < 1:
                    best = index
                pick -= np.floor(pick)
    if best < 0:
        return PAUSED

    event = counters[CULPRIT] = int(queue[best, _EVENT])
    if not model.values_from_trigger[event]:
        call(model.events[event], values, queue[best])
    for column in range(model.assigned.shape[1]):
        index, value = model.assigned[event, column], queue[best, _VALUES + column]
        if 0 <= index < model.counted:
            whole = np.floor(value + 0.5)
            if not abs(value - whole) <= 1e-12 * whole:
                return BAD_ASSIGNMENT
            value = whole
        if index >= 0:
            values[index] = value
    _dequeue(run, best)
    counters[STALLS] += 1
    return STUCK if counters[STALLS] > _MOST_STALLS else _CHANGED


@jit(_nrt=False)
def _dequeue(run: Run, index: int) -> None:
    run.counters[QUEUED] -= 1
    for row in range(index, run.counters[QUEUED]):
        for column in range(run.queue.shape[1]):
            run.queue[row, column] = run.queue[row + 1, column]
