"""The inner loop of Gillespie's direct method, with thinning where rates depend on time, and SBML events.

The loop takes its random numbers from two arrays and returns when they are used up. All that it needs to go on is in
`Run`, so the caller can report progress, cancel, or write out what has been recorded.
"""

from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.kernels.jit import jit
from gpuvis.kinetics.machine import call

PAUSED, FINISHED, QUEUE_FULL, BAD_RATE, BAD_DELAY, BAD_ASSIGNMENT, STUCK, _EXECUTED = range(8)

# The places in `Run.counters`, and in a row of `Run.queue`.
RUNS, SAMPLES, QUEUED, STARTED, STALLS, CULPRIT, RECORDED = range(7)
_DUE, _EVENT, _VALUES = range(3)

_MOST_STALLS = 100_000
_FIRINGS_PER_WINDOW = 8.0  # a longer window loosens the bound on the rates; a shorter one often ends with no firing


class Model(NamedTuple):
    """A network as arrays, and as the addresses of programs over its slots, the time and the end of a window."""

    totals: int  # gives the running sums of the rates, then the least rate
    ceiling: int  # gives a bound on their sum over the window, then whether a trigger may change; 0 if none is needed
    amounts: int
    triggers: int
    initial: Floats
    counted: int
    changed: Ints  # (reactions, width): the slots that each changes, padded with the spare last slot
    gains: Floats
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
    totals: Floats


class Record(NamedTuple):
    """Where results go: each event to `times` and `amounts`, or moments over runs at the times of `grid`."""

    times: Floats
    amounts: Floats  # (species, events)
    grid: Floats
    means: Floats  # (grid, species)
    squares: Floats  # the sums of squared distances from the means


# Without reference counts, which would cost more than a reaction does.
@jit(_nrt=False)
def advance(model: Model, run: Run, record: Record, until: float, runs: int, waits: Floats, picks: Floats) -> int:
    """Go on with `runs` runs, one after another. Each pair of random numbers records at most one row."""
    values, counters, results, totals, grid = run.values, run.counters, run.results, run.totals, record.grid
    reactions, clock = len(model.changed), len(model.initial)
    has_events, timed, recording = len(model.events) > 0, model.ceiling != 0, len(record.times) > 0
    counters[RECORDED] = 0
    for draw in range(len(waits)):
        now, end = values[clock], until
        if not counters[STARTED]:
            _restart(model, run, until)
            if recording:
                _record(model, run, record)
            continue
        if has_events:
            status = _next_event(model, run, picks[draw])
            if status == _EXECUTED:
                if recording:
                    _record(model, run, record)
                continue
            if status != PAUSED:
                return status
            for row in range(counters[QUEUED]):
                end = min(end, run.queue[row, _DUE])
        if now >= until:
            _sample(model, run, record, np.inf)
            counters[RUNS] += 1
            counters[STARTED] = 0
            if counters[RUNS] == runs:
                return FINISHED
            continue

        if timed:
            soonest = np.nextafter(now, np.inf)
            end = values[clock + 1] = min(end, max(now + run.window[0], soonest))
            call(model.ceiling, values, results)
            bound = results[0]
            if end > soonest and (results[1] or not bound < np.inf):
                run.window[0] = (end - now) / 2
                continue
            if end == soonest and not bound < np.inf:  # at a jump: no time lies between the window's two ends
                call(model.totals, values, totals)
                bound = totals[reactions - 1]
            counters[STALLS] = counters[STALLS] + 1 if end == soonest else 0
            if counters[STALLS] > _MOST_STALLS:
                return STUCK
        else:
            call(model.totals, values, totals)
            bound = totals[reactions - 1]
            counters[STALLS] = 0
        if not (bound < np.inf and totals[reactions] >= 0):
            return BAD_RATE

        arrival = now + waits[draw] / abs(bound)
        fires = arrival < end
        if not fires:
            arrival = end
        if counters[SAMPLES] < len(grid) and grid[counters[SAMPLES]] < arrival:
            _sample(model, run, record, arrival)
        values[clock] = arrival
        if timed:
            run.window[0] = min(2 * (end - now), _FIRINGS_PER_WINDOW / abs(bound))
            call(model.totals, values, totals)
            if not (totals[reactions - 1] < np.inf and totals[reactions] >= 0):
                return BAD_RATE
        if fires:
            chosen = _choose(totals, reactions, picks[draw] * bound)
            if chosen < reactions:  # else the firing belongs to the gap between the rates and their bound
                for column in range(model.changed.shape[1]):
                    values[model.changed[chosen, column]] += model.gains[chosen, column]
                if recording:
                    _record(model, run, record)
    return PAUSED


@jit(_nrt=False, inline="always")
def _choose(totals: Floats, count: int, target: float) -> int:
    """Count the running sums that do not exceed the target, without branches on it: they cannot be predicted."""
    first = 0
    while count > 3:
        half = count >> 1
        first += half * (totals[np.uint64(first + half - 1)] <= target)
        count -= half
    chosen = first
    for offset in range(3):
        chosen += (offset < count) & (totals[np.uint64(first + offset)] <= target)
    return chosen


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
def _record(model: Model, run: Run, record: Record) -> None:
    column = np.uint64(run.counters[RECORDED])
    call(model.amounts, run.values, run.results)
    record.times[column] = run.values[len(model.initial)]
    for species in range(len(record.amounts)):
        record.amounts[species, column] = run.results[species]
    run.counters[RECORDED] += 1


@jit(_nrt=False)
def _sample(model: Model, run: Run, record: Record, before: float) -> None:
    """Add the present state to the moments at each time of the grid before `before`, by Welford's method."""
    row, share = run.counters[SAMPLES], 1 / (run.counters[RUNS] + 1)
    while row < len(record.grid) and record.grid[row] < before:
        run.values[len(model.initial)] = record.grid[row]
        call(model.amounts, run.values, run.results)
        for species in range(record.means.shape[1]):
            distance = run.results[species] - record.means[row, species]
            record.means[row, species] += distance * share
            record.squares[row, species] += distance * (run.results[species] - record.means[row, species])
        row += 1
    run.counters[SAMPLES] = row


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
    return STUCK if counters[STALLS] > _MOST_STALLS else _EXECUTED


@jit(_nrt=False)
def _dequeue(run: Run, index: int) -> None:
    run.counters[QUEUED] -= 1
    for row in range(index, run.counters[QUEUED]):
        for column in range(run.queue.shape[1]):
            run.queue[row, column] = run.queue[row + 1, column]
