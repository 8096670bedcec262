"""Exact stochastic runs of a network: one run with every event, or the moments of many."""

import itertools
import math
import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.errors import GpuvisError
from gpuvis.feedback import progress
from gpuvis.kernels.jit import thread_count
from gpuvis.kinetics import direct
from gpuvis.kinetics.enclosure import enclose
from gpuvis.kinetics.formula import Formula, apply, combine, number, slot
from gpuvis.kinetics.machine import Programs
from gpuvis.kinetics.network import Network
from gpuvis.limits import check_limit

_WORK_PER_CALL = 2**21  # turns of the inner loop times the network's size, between reports of progress
_BATCHES = 256  # an ensemble is cut the same way whatever the number of threads, so its result is the same too


def simulate_events(network: Network, until: float, seed: int) -> tuple[Floats, Floats]:
    """Return times (n,) and amounts (species, n): the state at time 0, and after each event up to `until`."""
    blocks = deque(stream_events(network, until, seed))
    count = sum(len(times) for times, _ in blocks)
    times, amounts = np.empty(count), np.empty((len(network.species), count))
    start = 0
    while blocks:  # each block is freed as the result fills
        block_times, block_amounts = blocks.popleft()
        stop = start + len(block_times)
        times[start:stop], amounts[:, start:stop] = block_times, block_amounts
        start = stop
    return times, amounts


def stream_events(network: Network, until: float, seed: int) -> Iterator[tuple[Floats, Floats]]:
    """Yield the result of `simulate_events` in blocks, so that a long run need not fit in memory."""
    _check(until, seed)
    network.warn_if_still()
    batch = _Batch(_Compiled(network), until, 1, np.random.SeedSequence(seed), np.empty(0))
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
    """Return the mean and the sample standard deviation over runs, each (species, times), using all cores.

    `times` rise from 0 or later. The standard deviation of a single run is 0.
    """
    _check(float(times[-1]), seed)
    network.warn_if_still()
    compiled, grid = _Compiled(network), np.array(times, float)
    parts, threads = min(runs, _BATCHES), threads or thread_count()
    sizes = [runs // parts + (index < runs % parts) for index in range(parts)]
    seeds = np.random.SeedSequence(seed).spawn(parts)
    stop, done = threading.Event(), np.zeros(parts)

    def work(index: int) -> direct.Record:
        batch = _Batch(compiled, grid[-1], sizes[index], seeds[index], grid)
        while not (batch.finished or stop.is_set()):
            batch.advance(recording=False)
            done[index] = batch.done
        return batch.record

    count, means, squares = 0, *np.zeros((2, len(grid), len(network.species)))
    with ThreadPoolExecutor(threads) as pool:
        queued: deque[Future[direct.Record]] = deque()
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


def _check(until: float, seed: int) -> None:
    if not 0 <= until < math.inf:
        raise GpuvisError(f"A run cannot end at time {until:g}. Give --until a finite time that is not negative.")
    if seed < 0:
        raise GpuvisError(f"The seed {seed} is negative. Give --seed a whole number from 0 up.")


class _Compiled:
    """A network in the form that the inner loop takes."""

    def __init__(self, network: Network) -> None:
        self.network = network
        events, clock = network.events, network.time_slot
        rates = [reaction.rate for reaction in network.reactions] or [number(0)]
        triggers = [event.trigger for event in events]
        timed = network.depends_on_time(*rates, *triggers)
        ceiling = _ceiling(rates, triggers, clock) if timed else []
        lists = [_firing(network, rates, timed), ceiling, list(network.amounts), triggers]
        lists += [[event.delay, event.priority or number(-math.inf), *event.assignments.values()] for event in events]
        self._programs = Programs(lists)
        self.results = max(map(len, lists))

        assigned = np.full((len(events), max((len(event.assignments) for event in events), default=0)), -1, np.int64)
        for row, event in enumerate(events):
            assigned[row, : len(event.assignments)] = list(event.assignments)
        addresses = self._programs.addresses
        self.model = direct.Model(
            firing=addresses[0],
            ceiling=addresses[1] if timed else 0,
            amounts=addresses[2],
            triggers=addresses[3],
            initial=np.array(network.initial, float),
            counted=network.counted,
            events=np.array(addresses[4:], np.int64),
            assigned=assigned,
            true_before_start=np.array([event.true_before_start for event in events], bool),
            persistent=np.array([event.persistent for event in events], bool),
            values_from_trigger=np.array([event.values_from_trigger for event in events], bool),
        )


def _firing(network: Network, rates: list[Formula], thinned: bool) -> list[Formula]:
    """Choose a reaction and apply it, with no branch: which one fires cannot be predicted."""
    clock, sums = network.time_slot, list(itertools.accumulate(rates))
    target = slot(clock + direct.PICK) * (slot(clock + direct.BOUND) if thinned else sums[-1])
    after = [slot(index) for index in range(clock)]
    before, earlier = list(after), dict[int, int]()
    # Past the last reaction lies the gap between the total rate and its bound, where nothing changes.
    for position, changes in enumerate([*(reaction.changes for reaction in network.reactions), {}]):
        reached = apply("at most", sums[position - 1], target) if position else number(1)
        for index in sorted({*earlier, *changes}):
            if earlier.get(index) != changes.get(index):
                after[index] = apply("select", reached, before[index] + changes.get(index, 0), after[index])
        earlier = dict(changes)
    return [*after, sums[-1], combine("min", rates), apply("less", target, sums[-1])]


def _ceiling(rates: list[Formula], triggers: list[Formula], clock: int) -> list[Formula]:
    bounds = enclose([*rates, *triggers], clock, clock + direct.WINDOW_END)
    most = combine("add", [apply("max", high, 0) for _, high in bounds[: len(rates)]])
    return [most, combine("add", [number(0), *(high - low for low, high in bounds[len(rates) :] if low is not high)])]


class _Batch:
    """Runs that follow one another on one stream of random numbers."""

    def __init__(self, compiled: _Compiled, until: float, runs: int, seed: np.random.SeedSequence, grid: Floats):
        self.finished = False
        self._compiled, self._until, self._runs = compiled, float(until), runs
        self._random = np.random.Generator(np.random.SFC64(seed))
        model, species = compiled.model, len(compiled.network.species)
        self._run = direct.Run(
            values=np.zeros(len(model.initial) + direct.BOUND + 1),
            window=np.zeros(1),
            counters=np.zeros(direct.RECORDED + 1, np.int64),
            truth=np.zeros(len(model.events), bool),
            queue=np.zeros((2 * len(model.events), 2 + model.assigned.shape[1])),
            results=np.zeros(compiled.results),
            spare=np.zeros(len(model.initial) + direct.BOUND + 1),
        )
        means, squares = np.zeros((2, len(grid), species))
        self.record = direct.Record(np.empty(0), np.empty((species, 0)), grid, means, squares)

    @property
    def done(self) -> float:
        """Runs done, with the part of the present one."""
        counters, now = self._run.counters, self._run.values[self._compiled.network.time_slot]
        return float(counters[direct.RUNS] + (now / self._until if counters[direct.STARTED] and now else 0))

    def advance(self, recording: bool) -> tuple[Floats, Floats]:
        """Work for a few milliseconds, and return the events recorded."""
        network, record = self._compiled.network, self.record
        turns = max(2**10, _WORK_PER_CALL // (len(network.species) + len(network.reactions)))
        if recording:
            record = record._replace(times=np.empty(turns), amounts=np.empty((len(network.species), turns)))
        status = direct.advance(self._compiled.model, self._run, record, self._until, self._runs, turns, self._random)
        if status == direct.QUEUE_FULL:
            queue = self._run.queue
            check_limit("grid", 2 * queue.size, f"The queue of delayed events in {self._compiled.network.source}")
            self._run = self._run._replace(queue=np.concatenate([queue, queue]))
        elif status not in (direct.PAUSED, direct.FINISHED):
            raise self._fault(status)
        self.finished = status == direct.FINISHED
        count = self._run.counters[direct.RECORDED]
        return record.times[:count], record.amounts[:, :count]

    def _fault(self, status: int) -> GpuvisError:
        network, values = self._compiled.network, self._run.values.tolist()
        if status == direct.BAD_RATE:
            return network.bad_rate(values)
        start = f"{network.source}: at time {values[network.time_slot]:g},"
        if status == direct.STUCK:
            return GpuvisError(
                f"{start} the run cannot move on: events trigger one another without end, or a rate or trigger "
                "cannot be bounded there. Mend the model's events, or its formulas that use time."
            )
        name = network.events[self._run.counters[direct.CULPRIT]].name
        if status == direct.BAD_DELAY:
            return GpuvisError(f"{start} event {name} has a delay that is negative or undefined. Mend its delay.")
        return GpuvisError(
            f"{start} event {name} gives a species a negative or fractional amount. "
            "Round it in the model, with floor or ceiling."
        )
