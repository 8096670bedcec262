"""Ensembles on the CPU: generated code moves a vector of runs, and this loop keeps it full."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from gpuvis.arrays import Array, Floats, Ints
from gpuvis.kernels.ensemble import Runs, seed_streams
from gpuvis.kernels.ensemble.machine_code import STATE, STOP, STREAM, call, lane_count, machine_code
from gpuvis.kernels.ensemble.program import ARRIVED, GOING, STATUS, Process
from gpuvis.kernels.jit import jit, thread_count

_RUN, _RECORDED, _BEGAN = range(3)  # what is kept for each lane, with the step count at its start
_CACHE_LINE = 64


def run_ensemble(
    process: Process, times: Floats, seed: int, first: int, runs: int, most: int
) -> Runs:
    code = machine_code(process.step, process.observe, lane_count())
    streams = seed_streams(seed, first + np.arange(runs)).view(float)
    inputs = [np.array(array, float) for array in (process.constants, process.initial, times)]
    found = Runs(
        np.empty((runs, len(times), len(process.observe.results))),
        np.empty((runs, len(process.initial))),
        np.empty(runs, np.int64),
    )

    def work(bounds: tuple[int, int]) -> None:
        table = _aligned(STATE + len(process.initial), code.lanes)
        lanes = np.zeros((code.lanes + 16, 3), np.int64)[8:-8]
        _run(code.advance, code.observe, table, lanes, streams, *inputs, most, *bounds, *found)

    threads = min(thread_count(), -(-runs // code.lanes))
    if threads <= 1:
        work((0, runs))
        return found

    tasks = threads * min(4, max(1, runs // (32 * code.lanes * threads)))
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, itertools.pairwise(runs * task // tasks for task in range(tasks + 1))))
    return found


def _aligned(rows: int, lanes: int) -> Floats:
    """Return a table that begins with a cache line, and shares none with another thread's."""
    spare = np.zeros((rows + 4) * lanes)
    start = lanes + -spare.ctypes.data % _CACHE_LINE // 8
    return spare[start : start + rows * lanes].reshape(rows, lanes)


@jit(_nrt=False)
def _run(
    advance: int,
    observe: int,
    table: Floats,
    lanes: Ints,
    streams: Array,
    constants: Floats,
    initial: Floats,
    times: Floats,
    most: int,
    start: int,
    stop: int,
    amounts: Floats,
    last: Floats,
    steps: Ints,
) -> None:
    width = len(lanes)
    unstarted = start
    unfinished = stop - start
    clock = 0
    deadline = 0  # no run is out of steps before this
    free = (1 << width) - 1
    while unfinished:
        while free:
            lane = trailing_zeros(free)
            free &= free - 1
            table[STOP, lane] = np.inf
            if unstarted < stop:
                table[STOP, lane] = times[0]
                for row in range(4):
                    table[STREAM + row, lane] = streams[row, unstarted]
                for row in range(len(initial)):
                    table[STATE + row, lane] = initial[row]
                lanes[lane, _RUN] = unstarted
                lanes[lane, _RECORDED] = 0
                lanes[lane, _BEGAN] = clock
                unstarted += 1

        outcome = call(advance, table, constants, constants, deadline - clock)
        clock += outcome >> width
        stopped = outcome & ((1 << width) - 1)
        if clock >= deadline:
            deadline = clock + most
            for lane in range(width):
                if table[STOP, lane] < np.inf:
                    stopped |= 1 << lane
                    deadline = min(deadline, lanes[lane, _BEGAN] + most)

        while stopped:
            lane = trailing_zeros(stopped)
            stopped &= stopped - 1
            run = lanes[lane, _RUN]
            recorded = lanes[lane, _RECORDED]
            status = table[STATE + STATUS, lane]
            if status == ARRIVED:
                call(observe, table, constants, amounts[run, recorded], lane)
                recorded += 1
                lanes[lane, _RECORDED] = recorded
                if recorded < len(times):
                    table[STOP, lane] = times[recorded]
                    status = GOING
            if status == GOING and clock - lanes[lane, _BEGAN] < most:
                continue

            for row in range(len(initial)):
                last[run, row] = table[STATE + row, lane]
            last[run, STATUS] = status
            steps[run] = clock - lanes[lane, _BEGAN]
            for later in range(recorded, len(times)):
                for column in range(amounts.shape[2]):
                    amounts[run, later, column] = 0
            free |= 1 << lane
            unfinished -= 1
