"""From a reaction network to a run: by the master equation, or by sampling."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.errors import GpuvisError
from gpuvis.feedback import collecting_notes, note
from gpuvis.kinetics.master.equation import Report, solve, steady_state
from gpuvis.kinetics.network import Network
from gpuvis.kinetics.sampling.ensemble import Sample, sample, sample_runs
from gpuvis.landscape.analysis.histograms import most_bins
from gpuvis.landscape.analysis.reduction import Detail, in_blocks, reduce_steps, remark_on
from gpuvis.landscape.analysis.sampled import projections_of, sampled_run
from gpuvis.landscape.analysis.space import StateSpace
from gpuvis.landscape.data import Members, Projection, Run, Sampling
from gpuvis.landscape.read.store import without_members
from gpuvis.landscape.settings import UNTIL, LandscapeSettings

_TRIAL_RUNS = 256  # that tell whether a model has settled
_MOST_TRIALS = 5
_MEMBERS_SHARE = 5  # a sample's runs get one part in so many of the room for 2D marginals


def _described(run: Run, network: Network) -> Run:
    named = zip(network.species, network.labels, strict=True)
    return replace(
        run,
        labels={species: label for species, label in named if label != species},
        system_size=float(network.size.value),
        assumed=network.size.caption,
    )


def solve_exactly(
    network: Network, times: Floats, limits: Mapping[str, int], detail: Detail, patient: bool
) -> tuple[Run, Report]:
    """An infinite time stands for the steady state."""

    def consume(states: Ints, steps: Iterator[Floats]) -> Run:
        space = StateSpace(list(network.species), states, network.source)
        return reduce_steps(space, times, in_blocks(steps, space.size), detail)

    if times[-1] == np.inf:
        states, probabilities, report = steady_state(network, limits)
        run = consume(states, iter([probabilities]))
    else:
        run, report = solve(network, times, limits, consume, patient=patient)

    remark_on(run, Path(network.source).name)
    walls = {name: int(count) for name, count in report.walls.items()}
    run = replace(run, states=int(report.states), error=float(report.error), walls=walls)
    return _described(run, network), report


def solve_by_sampling(
    network: Network,
    times: Floats,
    shown: Projection,
    settings: LandscapeSettings,
    detail: Detail,
    early: bool,
) -> Iterator[Run]:
    """Yield the final sample's run, and if asked to be `early`, those of smaller ones before it.

    The `shown` species, three at most, are paired in all runs.
    """
    if settings.limit:
        note("--limit applies only to the exact method: sampled runs go wherever they go.")
    at = np.array([_settling_time(network, settings)]) if times[-1] == np.inf else times
    ranked = tuple(dict.fromkeys(shown + network.species))
    keys = projections_of(network.species, shown)
    bins = [most_bins(axes, len(times)) for axes in (1, 2, 3)]

    for found in sample(network, at, keys, settings.runs, settings.seed, bins):
        if not early and found.runs < found.planned:
            continue
        sampling = _sampling(found, ranked, detail.frame_bytes // _MEMBERS_SHARE)
        run = sampled_run(network.species, times, found.histograms, sampling, settings.most_peaks)
        if len(shown) == len(ranked):  # there is no other projection to ask for
            run = without_members(run)
        if found.runs == found.planned:
            note(
                f"The landscape is made from {found.runs:,} sampled runs, with the seed"
                f" {settings.seed}, and smoothed. --runs gives more or fewer."
            )
        yield _described(run, network)


def _sampling(found: Sample, ranked: Projection, room: int) -> Sampling:
    """Keep as many of the runs themselves as fit in `room` bytes."""
    kept = found.kept
    if kept.nbytes > room:
        kept = kept[: max(_TRIAL_RUNS, room // kept[0].nbytes)].copy()
    runs, steps, species = kept.shape
    members = Members(np.tile(np.arange(steps, dtype=np.int32), runs), kept.reshape(-1, species))
    return Sampling(
        unit="run",
        size=int(found.runs),
        sizes=np.full(steps, found.runs),
        mean=found.means,
        sd=found.deviations,
        ranked=ranked,
        planned=int(found.planned),
        approximate=bool(found.approximate),
        members=members,
    )


def _settling_time(network: Network, settings: LandscapeSettings) -> float:
    """Return a time by which the means have stopped changing, as far as a few runs can tell."""
    if settings.until:
        note(f"The sampled runs at time {settings.until:g} stand for the steady state.")
        return settings.until

    until = UNTIL
    verdict = "the means were still changing"
    for trial in UNTIL * 4.0 ** np.arange(_MOST_TRIALS):
        try:
            with collecting_notes():
                amounts = sample_runs(network, np.array([trial / 4, trial]), _TRIAL_RUNS, 0)
        except GpuvisError:  # too much work
            break
        until = float(trial)
        change = amounts[:, 1] - amounts[:, 0]
        if np.all(np.abs(change.mean(axis=0)) <= 3.5 * change.std(axis=0) / _TRIAL_RUNS**0.5):
            verdict = "the means had stopped changing, though rare switches may be yet to come"
            break

    note(
        f"The sampled runs at time {until:g} stand for the steady state; by then {verdict}. --until"
        " gives another time."
    )
    return until
