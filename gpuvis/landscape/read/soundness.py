"""Checking that the arrays of a stored run fit together, before anything trusts them."""

import numpy as np

from gpuvis.arrays import Array
from gpuvis.landscape.data import Marginal, Peaks, Run, Sampling


def _rises(values: Array, end: float = np.inf) -> bool:
    whole = values.ndim == 1 and values.dtype.kind == "i" and len(values) > 0
    return bool(whole and values[0] >= 0 and values[-1] < end and np.all(np.diff(values) > 0))


def _holds(mapping: object, kind: type | tuple[type, ...]) -> bool:
    return isinstance(mapping, dict) and all(isinstance(item, kind) for item in mapping.values())


def is_sound(run: Run) -> bool:
    steps = len(run.times)
    return bool(
        _description_is_sound(run)
        and _times_are_sound(run.times)
        and all((name,) in run.marginals for name in run.species)
        and all(key and key == run.projection(key) for key in run.peaks)
        and all(len(key) < 3 and key in run.peaks for key in run.marginals)
        and all(_marginal_is_sound(marginal, steps) for marginal in run.marginals.values())
        and all(_peaks_are_sound(peaks, len(key), steps) for key, peaks in run.peaks.items())
        and (run.sampling is None or _sampling_is_sound(run.sampling, run))
    )


def _description_is_sound(run: Run) -> bool:
    texts = (run.name, run.assumed, *run.species, *run.notes)
    return bool(
        run.species
        and all(isinstance(text, str) for text in texts)
        and isinstance(run.states, int | None)
        and all(isinstance(value, int | float | None) for value in (run.error, run.system_size))
        and _holds(run.labels, str)
        and _holds(run.walls, int)
        and _holds(run.changes, (int, float))
        and _holds(run.swept, (int, float))
        and len(run.swept) <= 1
        and np.isfinite(list(run.swept.values())).all()
    )


def _times_are_sound(times: Array) -> bool:
    if times.dtype.kind != "f" or times.ndim != 1:
        return False
    if len(times) == 1:
        return bool(times[0] > -np.inf)
    return bool(np.all(np.diff(times) > 0) and np.isfinite(times).all())


def _sampling_is_sound(sampling: Sampling, run: Run) -> bool:
    moments = (sampling.mean, sampling.sd)
    return bool(
        sampling.unit in ("run", "cell")
        and all(isinstance(count, int) and count > 0 for count in (sampling.size, sampling.planned))
        and sampling.sizes.shape == run.times.shape
        and sampling.sizes.dtype.kind == "i"
        and sampling.sizes.min() > 0
        and all(part.shape == (len(run.species), len(run.times)) for part in moments)
        and all(part.dtype.kind == "f" for part in moments)
        and sorted(sampling.ranked) == sorted(run.species)
        and sampling.members is None
    )


def _marginal_is_sound(marginal: Marginal, steps: int) -> bool:
    values = marginal.values
    observed = values if marginal.observed is None else marginal.observed
    return bool(
        _rises(marginal.steps, steps)
        and all(map(_rises, marginal.counts))
        and values.shape == (len(marginal.steps), *map(len, marginal.counts))
        and values.dtype.kind == "f"
        and 0 <= values.min() <= values.max() < np.inf
        and len(marginal.widths) == len(marginal.counts)
        and all(isinstance(width, int) and width > 0 for width in marginal.widths)
        and 0 <= marginal.resolution <= 2
        and observed.shape == values.shape
        and 0 <= observed.min() <= observed.max() < np.inf
    )


def _peaks_are_sound(peaks: Peaks, axes: int, steps: int) -> bool:
    count = len(peaks.step)
    measures = (peaks.probability, peaks.persistence, peaks.mass)
    if not (
        _rises(peaks.examined, steps)
        and peaks.state.shape == peaks.saddle.shape == (count, axes)
        and peaks.saddle.dtype.kind == "i"
        and peaks.noise.shape == (count,)
        and np.all(peaks.noise >= 0)
        and all(part.dtype.kind == "i" for part in (peaks.step, peaks.state, peaks.neighbour))
        and all(part.shape == (count,) for part in (peaks.step, peaks.neighbour, *measures))
        and all(np.all((part > 0) & np.isfinite(part)) for part in measures)
        and np.all(np.diff(peaks.step) >= 0)
        and np.isin(peaks.step, peaks.examined).all()
        and np.all(peaks.state >= 0)
        and np.all(peaks.saddle >= -1)
        and np.all(peaks.neighbour >= -1)
    ):
        return False

    onward = np.append(peaks.neighbour, -1)
    for _ in range(count.bit_length() + 1):  # a circle of neighbours would never end
        onward = onward[onward]
    return bool(np.all(onward == -1))
