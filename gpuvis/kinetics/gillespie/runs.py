"""Exact stochastic runs of a network: one run with every event, or the moments of many."""

import itertools
import math
import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait

import numpy as np

from gpuvis.arrays import Array, Floats
from gpuvis.errors import GpuvisError
from gpuvis.feedback import progress
from gpuvis.kernels.jit import thread_count
from gpuvis.kinetics.drifts import with_drifts_as_events
from gpuvis.kinetics.gillespie import run_state
from gpuvis.kinetics.gillespie.compiled import Compiled
from gpuvis.kinetics.gillespie.direct import advance
from gpuvis.kinetics.network import Network
from gpuvis.limits import check_limit

# Turns of the inner loop times the network's size, between reports of progress.
_WORK_PER_CALL = 2**21
# An ensemble is cut the same way whatever the number of threads, so its result is the same too.
_BATCHES = 256


def simulate_events(network: Network, until: float, seed: int) -> tuple[Floats, Floats]:
    """Return times (n,) and amounts (species, n) at time 0 and after each event up to `until`."""
    blocks = deque(stream_events(network, until, seed))
    count = sum(len(times) for times, _ in blocks)
    times = np.empty(count)
    amounts = np.empty((len(network.species), count))
    start = 0
    while blocks:  # each block is freed as the result fills
        block_times, block_amounts = blocks.popleft()
        stop = start + len(block_times)
        times[start:stop] = block_times
        amounts[:, start:stop] = block_amounts
        start = stop
    return times, amounts


def stream_events(network: Network, until: float, seed: int) -> Iterator[tuple[Floats, Floats]]:
    """Yield the result of `simulate_events` in blocks, so that a run need not fit in memory."""
    _check(until, seed)
    network.warn_if_still()
    stream = np.random.SeedSequence(seed).spawn(1)[0]
    batch = _Batch(Compiled(with_drifts_as_events(network, until)), until, 1, stream, np.empty(0))

    count = 0
    while not batch.finished:
        progress("Simulating", batch.done)
        block = batch.advance(recording=True)
        count += len(block[0])
        remedy = f"It had reached time {batch.done * until:.4g}; choose a shorter --until."
        check_limit("events", count - 1, f"This run of {network.source}", remedy)
        yield block


def simulate_ensemble(
    network: Network, times: Floats, runs: int, seed: int, threads: int | None = None
) -> tuple[Floats, Floats]:
    """Return the mean and the sample standard deviation over runs, each (species, times).

    `times` rise from 0 or later. The standard deviation of a single run is 0.
    """
    if runs < 1 or not len(times) or not np.diff(times, prepend=0).min() >= 0:
        raise GpuvisError(
            "An ensemble needs at least one run, and times that rise from 0. Check --runs and"
            " --steps."
        )
    _check(float(times[-1]), seed)
    network.warn_if_still()
    compiled = Compiled(with_drifts_as_events(network, times[-1]))
    grid = np.array(times, float)
    parts = min(runs, _BATCHES)
    threads = threads or thread_count()
    sizes = [runs // parts + (index < runs % parts) for index in range(parts)]
    seeds = np.random.SeedSequence(seed).spawn(parts)
    stop = threading.Event()
    done = np.zeros(parts)

    def work(index: int) -> run_state.Record:
        batch = _Batch(compiled, grid[-1], sizes[index], seeds[index], grid)
        while not (batch.finished or stop.is_set()):
            batch.advance(recording=False)
            done[index] = batch.done
        return batch.record

    count = 0
    means, squares = np.zeros((2, len(grid), len(network.species)))
    with ThreadPoolExecutor(threads) as pool:
        queued: deque[Future[run_state.Record]] = deque()
        submissions = (pool.submit(work, index) for index in range(parts))
        try:
            for size in sizes:
                queued.extend(itertools.islice(submissions, 4 * threads - len(queued)))
                progress("Simulating", done.sum() / runs)
                while not wait([queued[0]], timeout=0.1).done:
                    progress("Simulating", done.sum() / runs)
                record = queued.popleft().result()
                distance = record.means - means
                squares += record.squares + distance**2 * (count * size / (count + size))
                count += size
                means += distance * (size / count)
        finally:
            stop.set()
    return means.T.copy(), np.sqrt(squares / max(runs - 1, 1)).T.copy()


def run_on_grid(
    compiled: Compiled, grid: Floats, stream: np.random.SeedSequence, most: float
) -> tuple[Floats, int, float]:
    """Return one run's (times, species) amounts, its turns of the loop, and the time it reached.

    It stops where it is once it has taken more than `most` turns.
    """
    batch = _Batch(compiled, grid[-1], 1, stream, np.array(grid))
    while not batch.finished and batch.turns <= most:
        batch.advance(recording=False)
    return batch.record.means, batch.turns, batch.done * grid[-1]


def _check(until: float, seed: int) -> None:
    if not 0 <= until < math.inf:
        raise GpuvisError(
            f"A run cannot end at time {until:g}. Give --until a finite time that is not negative."
        )
    if seed < 0:
        raise GpuvisError(f"The seed {seed} is negative. Give --seed a whole number from 0 up.")


def _private(size: int, dtype: type = float) -> Array:
    """Return zeros that share no cache line with an array that another thread may be writing."""
    return np.zeros(size + 256, dtype)[128:-128]


def new_run(compiled: Compiled, queue: int) -> run_state.Run:
    """Return the arrays that a run works on, with room for so many waiting events."""
    model = compiled.model
    leaves = 1 << (len(compiled.network.reactions) - 1).bit_length()
    return run_state.Run(
        values=_private(compiled.slots),
        window=_private(1),
        counters=_private(run_state.TURNS + 1, np.int64),
        truth=_private(len(model.events), bool),
        queue=np.zeros((queue, 2 + model.assigned.shape[1])),
        results=_private(compiled.results),
        spare=_private(compiled.slots),
        tree=_private(2 * leaves if compiled.graph else 0),
    )


class _Batch:
    """Runs that follow one another on one stream of random numbers."""

    def __init__(
        self,
        compiled: Compiled,
        until: float,
        runs: int,
        seed: np.random.SeedSequence,
        grid: Floats,
    ):
        self.finished = False
        self._compiled = compiled
        self._until = float(until)
        self._runs = runs
        self._random = np.random.Generator(np.random.SFC64(seed))
        self._run = new_run(compiled, 2 * len(compiled.network.events))
        species = len(compiled.network.species)
        means, squares = np.zeros((2, len(grid), species))
        self.record = run_state.Record(np.empty(0), np.empty((species, 0)), grid, means, squares)

    @property
    def turns(self) -> int:
        return int(self._run.counters[run_state.TURNS])

    @property
    def done(self) -> float:
        """Runs done, with the part of the present one."""
        counters = self._run.counters
        now = self._run.values[self._compiled.network.time_slot]
        part = now / self._until if counters[run_state.STARTED] and now else 0
        return float(counters[run_state.RUNS] + part)

    def advance(self, recording: bool) -> tuple[Floats, Floats]:
        """Work for a few milliseconds, and return the events recorded."""
        network = self._compiled.network
        record = self.record
        reactions = sum(not reaction.is_spare for reaction in network.reactions)
        turns = max(2**10, _WORK_PER_CALL // (len(network.species) + reactions))
        if recording:
            record = record._replace(
                times=np.empty(turns), amounts=np.empty((len(network.species), turns))
            )

        status = advance(
            self._compiled.model,
            self._compiled.graph,
            self._compiled.model.events if network.events else None,
            record.grid if len(record.grid) else None,
            self._run,
            record,
            self._until,
            self._runs,
            turns,
            self._random,
        )
        if status == run_state.QUEUE_FULL:
            queue = self._run.queue
            check_limit(
                "grid",
                2 * queue.size,
                f"The queue of delayed events in {self._compiled.network.source}",
            )
            self._run = self._run._replace(queue=np.concatenate([queue, queue]))
        elif status not in (run_state.PAUSED, run_state.FINISHED):
            raise fault(network, self._run, status)

        self.finished = status == run_state.FINISHED
        count = self._run.counters[run_state.RECORDED]
        return record.times[:count], record.amounts[:, :count]


def fault(network: Network, run: run_state.Run, status: int) -> GpuvisError:
    """Return the error for a run that stopped with this status."""
    values = run.values.tolist()
    if status == run_state.BAD_RATE:
        return network.bad_rate(values)

    start = f"{network.source}: at time {values[network.time_slot]:g},"
    if status == run_state.STUCK:
        return GpuvisError(
            f"{start} the run cannot move on: events trigger one another without end, or a rate"
            " or trigger cannot be bounded there. Mend the model's events, or its formulas"
            " that use time."
        )

    if status == run_state.QUEUE_FULL:
        return GpuvisError(f"{start} too many delayed events are waiting. Shorten their delays.")

    name = network.events[run.counters[run_state.CULPRIT]].name
    if status == run_state.BAD_DELAY:
        return GpuvisError(
            f"{start} event {name} has a delay that is negative or undefined. Mend its delay."
        )

    return GpuvisError(
        f"{start} event {name} gives a species a negative or fractional amount. "
        "Round it in the model, with floor or ceiling."
    )
