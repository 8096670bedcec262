"""Ensembles of runs of a network: as ever better histograms, or as the runs themselves."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gpuvis.arrays import Array, Floats, frozen
from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import collecting_notes, note, progress
from gpuvis.kernels.backend import current_backend
from gpuvis.kernels.device_array import Kept, to_host
from gpuvis.kinetics.network import Network
from gpuvis.kinetics.sampling.direct_step import can_run_in_lanes
from gpuvis.kinetics.sampling.histograms import BINS, Histogram, Tally
from gpuvis.kinetics.sampling.methods import choose_method
from gpuvis.limits import check_limit

Projection = tuple[str, ...]

# Work is in the unit of `methods`.
_BUDGET = 1e11
_FEWEST_RUNS = 400
_MOST_RUNS = 50_000
_WORK_PER_AMOUNT = 100  # to record and tally it
_FIRST_WORK = 1.5e8  # before the first sample is shown
_BATCH_WORK = 4e9  # between reports of progress, on the CPU
_BATCH_BYTES = 2**27
_KEPT_BYTES = 2**26
_SMALLEST_BATCH = 16
_GROWTH = 4  # from one sample to the next


@dataclass(frozen=True, eq=False)
class Sample:
    runs: int
    planned: int
    approximate: bool  # whether the runs took leaps
    means: Floats  # (species, times)
    deviations: Floats
    histograms: dict[Projection, Histogram]
    kept: Array  # the amounts of the first runs: float32, with shape (runs, times, species)


class Ensemble:
    """The runs of a network, recorded at `times`. Each depends only on the seed and its number.

    Unless they must be `exact`, runs that would be too much work take leaps.
    """

    def __init__(self, network: Network, times: Floats, exact: bool = False) -> None:
        times = frozen(np.array(times, float))
        if not len(times) or not np.isfinite(times).all() or np.diff(times, prepend=0).min() < 0:
            raise GpuvisError(
                "The times to sample at must be finite and rise from 0. Check --until and --steps."
            )
        self._amounts_per_run = len(times) * len(network.species)
        check_limit("grid", self._amounts_per_run, "A run", "Ask for fewer --steps.")
        network.warn_if_still()
        self._method, work = choose_method(network, times, exact)
        self.is_affordable = work < math.inf
        self._work = work + _WORK_PER_AMOUNT * self._amounts_per_run

    @property
    def approximate(self) -> bool:
        """Whether any run so far has taken leaps."""
        return self._method.approximate

    @property
    def is_over_budget(self) -> bool:
        """Whether the runs so far have taken far more work than the first few promised."""
        return self._method.work > 2 * max(_BUDGET, self.default_runs * self._work)

    @property
    def default_runs(self) -> int:
        """As many runs as the budget of work allows, as a round number."""
        fewest = _FEWEST_RUNS if self._work * _FEWEST_RUNS < 3 * _BUDGET else _FEWEST_RUNS // 4
        runs = min(max(_BUDGET / self._work, fewest), _MOST_RUNS)
        return int(round(runs, 1 - math.floor(math.log10(runs))))

    @property
    def first_runs(self) -> int:
        """As many runs as are made in a moment."""
        return self._affordable(_FIRST_WORK)

    def batch(self, seed: int, first_run: int, runs: int) -> Array:
        """Return some runs' amounts as float32, with shape (runs, times, species)."""
        blocks = self.blocks(seed, first_run, first_run + runs, first_run + runs)
        return np.concatenate([to_host(block).astype(np.float32) for block in blocks])

    def blocks(self, seed: int, start: int, stop: int, planned: int) -> Iterator[Kept]:
        """Yield the amounts of the runs from `start` to `stop`, a bounded number at a time."""
        if seed < 0:
            raise GpuvisError(f"The seed {seed} is negative. Give --seed a whole number from 0 up.")
        on_gpu = current_backend().device is not None
        size = self._affordable(_BATCH_WORK * (100 if on_gpu else 1))
        for first in range(start, stop, size):
            progress(f"Sampling {counted(planned, 'run')}", first / planned)
            yield self._method.batch(seed, first, min(size, stop - first))

    def _affordable(self, work: float) -> int:
        runs = _SMALLEST_BATCH * max(1, int(work / self._work / _SMALLEST_BATCH))
        return max(1, min(runs, _BATCH_BYTES // (8 * self._amounts_per_run)))


def sample(
    network: Network,
    times: Floats,
    projections: Sequence[Projection],
    runs: int | None = None,
    seed: int = 0,
    bins: Sequence[int] = BINS,
) -> Iterator[Sample]:
    """Yield ever larger samples, up to `runs` or to what the budget of work allows.

    A projection names one to three species. `bins` is the most that an axis may have in a histogram
    of one, two and three species.
    """
    _check_runs(1 if runs is None else runs)
    ensemble = Ensemble(network, times)
    planned = runs or ensemble.default_runs
    shape = len(times), len(network.species)
    kept = np.empty((min(planned, max(1, _KEPT_BYTES // (4 * math.prod(shape)))), *shape), "f4")
    columns = [tuple(map(network.species.index, projection)) for projection in projections]

    tally = None
    done = 0
    while done < planned:
        goal = _GROWTH * done or ensemble.first_runs
        goal = planned if 2 * goal > planned else goal
        for block in ensemble.blocks(seed, done, goal, planned):
            tally = tally or Tally(columns, to_host(block[:_SMALLEST_BATCH]), bins)
            tally.add(block)
            if room := len(kept[done : done + len(block)]):
                with np.errstate(over="ignore"):
                    kept[done : done + room] = np.nan_to_num(
                        to_host(block[:room]), posinf=0, neginf=0
                    )
            done += len(block)
            if runs is None and ensemble.is_over_budget:
                planned = done
                break

        assert tally is not None
        _note_undefined(network, tally)
        histograms = dict(zip(projections, tally.histograms(), strict=True))
        means, deviations = tally.moments()
        first_runs = frozen(kept[:done])
        yield Sample(done, planned, ensemble.approximate, means, deviations, histograms, first_runs)


def sample_moments(network: Network, times: Floats, runs: int, seed: int) -> tuple[Floats, Floats]:
    """Return the means and the sample standard deviations, each (species, times).

    They are exact, however long that takes.
    """
    from gpuvis.kinetics.gillespie.runs import simulate_ensemble

    if runs < _SMALLEST_BATCH or not can_run_in_lanes(network):
        return simulate_ensemble(network, times, runs, seed)
    ensemble = Ensemble(network, times, exact=True)
    if not ensemble.is_affordable:
        return simulate_ensemble(network, times, runs, seed)

    tally = None
    for block in ensemble.blocks(seed, 0, runs, runs):
        tally = tally or Tally([], to_host(block[:1]))
        tally.add(block)
    assert tally is not None
    _note_undefined(network, tally)
    return tally.moments()


def _note_undefined(network: Network, tally: Tally) -> None:
    if tally.undefined.any():
        names = some(map(network.label, np.array(network.species)[tally.undefined]))
        note(f"Where the amount of {names} is undefined or endless, it was counted as 0.")


def sample_runs(network: Network, times: Floats, runs: int, seed: int) -> Floats:
    """Return the amounts in each run, with shape (runs, times, species)."""
    _check_runs(runs)
    size = runs * len(times) * len(network.species)
    check_limit("events", size, f"An ensemble of {counted(runs, 'run')}", "Ask for fewer --runs.")
    amounts = np.empty((runs, len(times), len(network.species)))
    done = 0
    for block in Ensemble(network, times).blocks(seed, 0, runs, runs):
        amounts[done : done + len(block)] = to_host(block)
        done += len(block)
    return amounts


def rank_species(network: Network, until: float) -> list[str]:
    """List the species' ids, with those most worth showing first and constant ones last.

    Judged by a few runs, the best are those that differ between runs by much more than the counting
    of molecules explains, as the two sides of a switch or the phases of a clock do.
    """
    with collecting_notes():
        ensemble = Ensemble(network, np.linspace(0, until, 21))
        amounts = ensemble.batch(0, 0, min(ensemble.first_runs, 256))
    amounts = np.nan_to_num(amounts.astype(float), posinf=0, neginf=0)
    late = amounts[:, amounts.shape[1] // 2 :]
    level = np.abs(late).mean(axis=(0, 1))
    between = late.std(axis=0).mean(axis=0)
    over_time = amounts.mean(axis=0).std(axis=0)
    # A species with a few copies has only a few states to show, however much it varies.
    scores = (between + 0.1 * over_time) / (level + 10)
    scores *= np.minimum(1, np.ptp(late, axis=(0, 1)) / 20 + 0.01)
    return [network.species[index] for index in np.argsort(-scores, kind="stable")]


def _check_runs(runs: int) -> None:
    if not 1 <= runs < 2**31:
        raise GpuvisError(f"An ensemble cannot have {runs:,} runs. Check --runs.")
