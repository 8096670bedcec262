"""Data that is simulated here: SBML models such as the cell cycle, and a lipid-raft automaton."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpuvis.arrays import Array, Floats, frozen
from gpuvis.errors import GpuvisError
from gpuvis.feedback import note, progress
from gpuvis.files.cache import cached
from gpuvis.files.resources import SAMPLE_DATA
from gpuvis.kernels.backend import compile_ahead
from gpuvis.kernels.halve import halve
from gpuvis.kernels.pair_heterogeneity import summarise_pairs
from gpuvis.trajectory.data import Field, Run, Trajectories
from gpuvis.trajectory.settings import TrajectorySettings

_DEFAULT_END = 100.0
_CELL_CYCLE_MINUTES = 480.0
_ENSEMBLE_TIMES = 501
_TOGGLE_END = 40.0
_TOGGLE_RUNS = 400
_EXPERIMENTS = {"cell-cycle": {"kd": 3.0}, "steady-state": {"kd": 2.0, "growth": 0.0}}


def _simulate(
    path: Path, until: float, settings: TrajectorySettings, changes: Mapping[str, float], runs: int
) -> Trajectories:
    """Return every event of one run, or many runs at even times."""

    def compute() -> dict[str, Array]:
        from gpuvis.kinetics.gillespie.runs import simulate_events
        from gpuvis.kinetics.sampling.ensemble import sample_runs
        from gpuvis.kinetics.sbml.document import read_network

        if runs == 1:
            compile_ahead(summarise_pairs, halve)  # its events may be millions

        network = read_network(path, changes, settings.system_size, until)
        if runs == 1:
            times, values = simulate_events(network, until, settings.seed)
        else:
            times = np.linspace(0, until, _ENSEMBLE_TIMES)
            values = sample_runs(network, times, runs, settings.seed).transpose(2, 0, 1)
        counts = {str(index): _compact(series) for index, series in enumerate(values)}
        about = {"names": np.array(network.labels, str), "ids": np.array(network.species, str)}
        return {**about, "size": np.array([network.size.caption]), "times": times, **counts}

    if until <= 0:
        raise GpuvisError("A simulation needs an end time above 0. Give one with --until.")
    key = [3, path, until, settings.seed, sorted(changes.items()), runs, settings.system_size]
    arrays = cached("events", key, compute)
    times = frozen(arrays["times"])
    series = {
        str(name): frozen(arrays.pop(str(index)).astype(float, order="C").reshape(runs, -1))
        for index, name in enumerate(arrays["ids"])
    }

    names = [path.name] if runs == 1 else [f"run {number + 1}" for number in range(runs)]
    made = tuple(
        Run(name, times, {species: rows[index] for species, rows in series.items()})
        for index, name in enumerate(names)
    )
    labels = dict(zip(series, arrays["names"].tolist(), strict=True))
    return Trajectories(made, origin=str(arrays["size"][0]), labels=labels)


def _compact(values: Array) -> Array:
    """Store counts in the narrowest type that holds them: the cache is then quicker to read."""
    if values.min() >= 0 and values.max() < 2**32:
        narrow = values.astype(np.min_scalar_type(int(values.max())))
        if np.array_equal(narrow, values):
            return narrow
    return values


def simulate_model(path: Path, settings: TrajectorySettings) -> Trajectories:
    until = _DEFAULT_END if settings.until is None else settings.until
    remedy = " Change that with --until and --seed." if settings.until is None else ""
    note(f"{path.name} was simulated until time {until:g} with seed {settings.seed}.{remedy}")
    return _simulate(path, until, settings, settings.set, settings.runs)


def sample(settings: TrajectorySettings) -> Trajectories | Field:
    if settings.sample == "lipid-rafts":
        stored = cached("rafts", [1, settings.seed], lambda: {"frames": lipid_rafts(settings.seed)})
        frames = tuple(frozen(stored["frames"]))
        return Field("raft occupancy", frames, origin="synthetic lipid-raft automaton")

    if settings.sample == "many-runs":
        until = _TOGGLE_END if settings.until is None else settings.until
        runs = _TOGGLE_RUNS if settings.runs == 1 else settings.runs
        data = _simulate(SAMPLE_DATA / "toggle_switch.xml", until, settings, settings.set, runs)
        return replace(data, origin="synthetic runs of a toggle switch")

    until = _CELL_CYCLE_MINUTES if settings.until is None else settings.until
    parameters = _EXPERIMENTS[settings.sample] | settings.set
    data = _simulate(SAMPLE_DATA / "cell_cycle.xml", until, settings, parameters, settings.runs)
    origin = "synthetic run of Tyson's cell cycle"
    return replace(data, time_label="time (min)", origin=origin, labels={})


def lipid_rafts(
    seed: int, shape: tuple[int, int] = (160, 256), frames: int = 24, sweeps: int = 8
) -> Floats:
    """Run an automaton of a membrane; return how often each site held raft lipid in each frame.

    A sweep gives the lipid, whose amount is fixed, to the sites with the most raft lipid around
    them, give or take thermal noise. So rafts form and merge. A patch of anchored receptors draws
    them into one platform.
    """
    rng = np.random.default_rng(seed)
    y, x = np.indices(shape)
    from_patch = (x - 0.68 * shape[1]) ** 2 + (y - 0.42 * shape[0]) ** 2
    anchors = 0.55 * np.exp(-from_patch / (0.2 * shape[0]) ** 2)
    heat = 0.06 + 0.2 * np.clip(1 - x / (0.4 * shape[1]), 0, 1)  # too warm for rafts at the left
    raft = rng.random(shape) < 0.27
    occupancy = np.zeros((frames, *shape))
    for frame in range(frames):
        progress("Running the lipid-raft automaton", frame / frames)
        for _ in range(sweeps):
            around = raft.astype(float)
            for axis in (0, 1):
                around = (np.roll(around, 1, axis) + around + np.roll(around, -1, axis)) / 3
            crowding = around - 0.55 * _blurred(raft)
            liking = crowding + anchors * min(1, frame / 8) + heat * rng.logistic(size=shape)
            raft = liking > np.quantile(liking, 0.73)
            occupancy[frame] += raft / sweeps
    return occupancy


def _blurred(raft: Array) -> Floats:
    """Return the share of raft lipid within about ten sites.

    Its turnover is what keeps rafts small.
    """
    squares = np.fft.fftfreq(raft.shape[0])[:, None] ** 2 + np.fft.rfftfreq(raft.shape[1]) ** 2
    return np.fft.irfft2(np.fft.rfft2(raft) * np.exp(-1200 * squares), raft.shape)
