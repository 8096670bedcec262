"""SBML events in a stochastic run: triggers, delays, priorities and assignments."""

import numpy as np

from gpuvis.kernels.jit import inner
from gpuvis.kinetics.formula_compiler import call
from gpuvis.kinetics.gillespie.run_state import (
    BAD_ASSIGNMENT,
    BAD_DELAY,
    CHANGED,
    CULPRIT,
    MOST_STALLS,
    PAUSED,
    QUEUE_FULL,
    QUEUED,
    STALLS,
    STUCK,
    Model,
    Run,
)

DUE, _EVENT, _VALUES = range(3)  # the places in a row of the queue


@inner(_nrt=False)
def next_event(model: Model, run: Run, pick: float) -> int:
    """Queue the events whose triggers have turned true, and execute one that is due, if any is."""
    values = run.values
    results = run.results
    queue = run.queue
    counters = run.counters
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
            if not row[DUE] >= 0:
                counters[CULPRIT] = event
                return BAD_DELAY
            row[DUE] += now
            row[_EVENT] = event
            counters[QUEUED] += 1
        elif not model.persistent[event]:
            for index in range(counters[QUEUED] - 1, -1, -1):
                if queue[index, _EVENT] == event:
                    _dequeue(run, index)

    best = -1
    highest = -np.inf
    ties = 0
    for index in range(counters[QUEUED]):
        if queue[index, DUE] <= now:
            call(model.events[int(queue[index, _EVENT])], values, results)
            if best < 0 or results[1] > highest:
                best = index
                highest = results[1]
                ties = 1
            # SBML wants a fair draw among equal priorities.
            elif results[1] == highest and highest > -np.inf:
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
        index = model.assigned[event, column]
        value = queue[best, _VALUES + column]
        if 0 <= index < model.counted:
            whole = np.floor(value + 0.5)
            if not abs(value - whole) <= 1e-12 * whole:
                return BAD_ASSIGNMENT
            value = whole
        if index >= 0:
            values[index] = value
    _dequeue(run, best)
    counters[STALLS] += 1
    return STUCK if counters[STALLS] > MOST_STALLS else CHANGED


@inner(_nrt=False)
def _dequeue(run: Run, index: int) -> None:
    run.counters[QUEUED] -= 1
    for row in range(index, run.counters[QUEUED]):
        for column in range(run.queue.shape[1]):
            run.queue[row, column] = run.queue[row + 1, column]
