"""The ways to make runs on a grid of times, and the choice among them by the work that each takes.

Work is counted, not timed, so that the choice is the same on every machine. Its unit is about one
addition in a lane of the kernel.
"""

import functools
import math
from abc import ABC, abstractmethod
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.errors import GpuvisError
from gpuvis.feedback import note, progress
from gpuvis.kernels.device_array import Kept, to_host
from gpuvis.kernels.ensemble import Runs, run_ensemble
from gpuvis.kernels.ensemble.program import ARRIVED, FAULTY, STATUS, TIME
from gpuvis.kinetics.drifts import with_drifts_as_events
from gpuvis.kinetics.formula import evaluate, walk
from gpuvis.kinetics.network import Network
from gpuvis.kinetics.sampling.direct_step import VARIABLES, as_process, can_run_in_lanes
from gpuvis.kinetics.sampling.instructions import cost

_MOST_WORK = 7e8  # of a typical run; beyond it, even the fewest runs would take too long
_LEEWAY = 5  # how many times that a rare run may take
_PILOT_RUNS = 8
_OVERHEAD = 30  # of a step in the kernel, for its random numbers
_LEAPS = (
    "frequent reactions were taken in leaps (implicit tau-leaping). The result is approximate:"
    " species that settle within a leap vary less than they should. A shorter --until or a smaller"
    " --system-size may allow exact runs."
)


class Method(ABC):
    """Makes runs whose results depend only on the seed and on their numbers."""

    approximate = False
    may_leap = True  # in a run that turns out to be too much work

    def __init__(self, network: Network, times: Floats) -> None:
        self.network = network
        self.times = times
        self.work = 0.0  # of the batches so far

    @abstractmethod
    def pilot(self) -> float:
        """Return the work of a typical run; infinite if that is too much."""

    @abstractmethod
    def batch(self, seed: int, first: int, runs: int) -> Kept:
        """Return the amounts, with shape (runs, times, species)."""

    def _too_much(self, time: float) -> GpuvisError:
        return GpuvisError(
            f"{self.network.source}: a run had only reached time {time:.4g} of {self.times[-1]:g}"
            " when it had used up its share of work.\nIts reactions may be too many and too fast,"
            " its counts may grow without bound, or its events may trigger one another without"
            " end. Choose a shorter --until or a smaller --system-size."
        )


def choose_method(network: Network, times: Floats, exact: bool) -> tuple[Method, float]:
    """Return an exact method if it is affordable or demanded, else leaps; and a run's work."""
    network = with_drifts_as_events(network, times[-1])
    progress("Trying a few runs")
    method = (InLanes if can_run_in_lanes(network) else OneByOne)(network, times)
    work = method.pilot()
    method.may_leap = not exact
    if work < math.inf or exact:
        return method, work

    progress("Trying a few leaps")
    note(f"Exact runs would take too long, so {_LEAPS}")
    leaps = Leaps(network, times)
    return leaps, leaps.pilot()


class InLanes(Method):
    """The direct method in the ensemble kernel."""

    def __init__(self, network: Network, times: Floats) -> None:
        super().__init__(network, times)
        self._process = as_process(network, times[-1])
        self._step_work = cost(self._process.step) + _OVERHEAD
        self._most_steps = int(_MOST_WORK / self._step_work) + 4 * len(times)

    def pilot(self) -> float:
        found = self._run(0, 0, _PILOT_RUNS, self._most_steps)
        if (found.last[:, STATUS] != ARRIVED).any():
            return math.inf
        return float(found.steps.mean()) * self._step_work

    def batch(self, seed: int, first: int, runs: int) -> Kept:
        leeway = _LEEWAY if self.may_leap else 200 * _LEEWAY
        found = self._run(seed, first, runs, leeway * self._most_steps)
        self.work += float(found.steps.sum()) * self._step_work
        unfinished = np.flatnonzero(found.last[:, STATUS] != ARRIVED)
        if not len(unfinished):
            return found.amounts
        if not self.may_leap:
            raise self._too_much(found.last[:, TIME].min())

        note(f"Some runs would take too long if exact, so in those, {_LEAPS}")
        self.approximate = True
        amounts = np.array(to_host(found.amounts))
        for run in unfinished.tolist():
            # A fresh run would be a typical one, and so would lose what made this one slow.
            state = found.last[run]
            triggers = state[len(state) - len(self.network.events) :]
            later = self.times >= state[TIME]
            rest = self._leaps.finish(seed, first + run, np.array(self._slots(state)), triggers)
            amounts[run, later] = rest[later]
        return amounts

    @functools.cached_property
    def _leaps(self) -> "Leaps":
        return Leaps(self.network, self.times)

    def _run(self, seed: int, first: int, runs: int, most: int) -> Runs:
        amounts, *ends = run_ensemble.keep(self._process, self.times, seed, first, runs, most)
        found = Runs(amounts, *to_host(ends))
        for state in found.last[found.last[:, STATUS] == FAULTY]:
            raise self._fault(state)
        return found

    def _slots(self, state: Floats) -> list[float]:
        return [*state[VARIABLES : VARIABLES + self.network.time_slot].tolist(), float(state[TIME])]

    def _fault(self, state: Floats) -> GpuvisError:
        network = self.network
        values = self._slots(state)
        rates = [evaluate(reaction.rate, values) for reaction in network.reactions]
        if not network.events or not all(0 <= rate < math.inf for rate in rates):
            return network.bad_rate(values)
        return GpuvisError(
            f"{network.source}: at time {state[TIME]:g}, an event gives a species a negative or"
            " fractional amount. Round it in the model, with floor or ceiling."
        )


class _OnThreads(Method):
    """A method that makes one run at a time, on the CPU."""

    def __init__(self, network: Network, times: Floats) -> None:
        super().__init__(network, times)
        self._formula_size = len(walk(reaction.rate for reaction in network.reactions))

    @abstractmethod
    def _run(self, stream: np.random.SeedSequence, most: float) -> tuple[Floats, float, float]:
        """Return a run's amounts, its work, and the time that it reached with at most `most`."""

    def _complete_run(self, seed: int, number: int, most: float) -> tuple[Floats, float]:
        amounts, work, time = self._run(np.random.SeedSequence(seed, spawn_key=(number,)), most)
        if work > most:
            raise self._too_much(time)
        return amounts, work

    def batch(self, seed: int, first: int, runs: int) -> Floats:
        from gpuvis.kernels.jit import thread_count

        def run(number: int) -> tuple[Floats, float]:
            return self._complete_run(seed, number, 10 * _LEEWAY * _MOST_WORK)

        with ThreadPoolExecutor(thread_count()) as pool:
            amounts, work = zip(*pool.map(run, range(first, first + runs)), strict=True)
        self.work += sum(work)
        return np.stack(amounts)


class OneByOne(_OnThreads):
    """The direct method in the loop of single runs, which has a queue for events."""

    def __init__(self, network: Network, times: Floats) -> None:
        from gpuvis.kinetics.gillespie.compiled import Compiled

        super().__init__(network, times)
        self._compiled = Compiled(network)
        self._turn_work = 2000 if self._compiled.graph else 500 + 5 * self._formula_size

    def pilot(self) -> float:
        work = self._run(np.random.SeedSequence(0), _MOST_WORK)[1]
        return work if work <= _MOST_WORK else math.inf

    def _run(self, stream: np.random.SeedSequence, most: float) -> tuple[Floats, float, float]:
        from gpuvis.kinetics.gillespie.runs import run_on_grid

        amounts, turns, time = run_on_grid(
            self._compiled, self.times, stream, most / self._turn_work
        )
        return amounts, 2e6 + turns * self._turn_work, time


class Leaps(_OnThreads):
    approximate = True

    def __init__(self, network: Network, times: Floats) -> None:
        from gpuvis.kinetics.sampling.leaping import Leaper

        super().__init__(network, times)
        self._leaper = Leaper(network, times)
        self._rates_work = 600 + 5 * self._formula_size

    def pilot(self) -> float:
        return self._complete_run(0, 0, 10 * _MOST_WORK)[1]

    def finish(self, seed: int, number: int, slots: Floats, triggers: Floats) -> Floats:
        """Take a run on from a state that it has reached. Earlier amounts are 0."""
        from gpuvis.kinetics.sampling.leaping import Start

        most = 10 * _LEEWAY * _MOST_WORK / self._rates_work
        stream = np.random.SeedSequence(seed, spawn_key=(number,))
        amounts, evaluations, time = self._leaper.run(stream, most, Start(slots, triggers))
        if evaluations > most:
            raise self._too_much(time)
        return amounts

    def _run(self, stream: np.random.SeedSequence, most: float) -> tuple[Floats, float, float]:
        amounts, evaluations, time = self._leaper.run(stream, most / self._rates_work)
        return amounts, 2e6 + evaluations * self._rates_work, time
