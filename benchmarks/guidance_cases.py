"""Synthetic series with a known place or with none, and two baselines that look for places."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import lfilter

from gpuvis.arrays import Floats
from gpuvis.trajectory.analysis.places import Place, survey
from gpuvis.trajectory.analysis.scales import Multiscale

Series = Floats | tuple[Floats, Floats]  # values, or times and values


def places_of(series: Series) -> list[Place]:
    times, values = series if isinstance(series, tuple) else (np.arange(len(series)), series)
    return survey("y", 0, Multiscale.by_halving(times.astype(float), values.astype(float))).places


def largest_residual(values: Floats) -> int:
    """Return the point furthest from a rolling median of 101."""
    return int(np.abs(values - median_filter(values, 101)).argmax())


def discord(values: Floats, width: int) -> float:
    """Return the middle of the window that is furthest from its nearest, both standardised.

    A long window or series is first averaged down, since all pairs of windows are compared.
    """
    grain = max(1, width // 50, len(values) // 8000)
    means = values[: len(values) // grain * grain].reshape(-1, grain).mean(axis=1)
    width = max(4, width // grain)
    windows = np.lib.stride_tricks.sliding_window_view(means, width)
    windows = windows - windows.mean(axis=1, keepdims=True)
    windows = (windows / (np.linalg.norm(windows, axis=1, keepdims=True) + 1e-12)).astype("f4")

    nearest = np.empty(len(windows))
    for first in range(0, len(windows), 512):
        likeness = windows[first : first + 512] @ windows.T
        for row, own in enumerate(likeness, first):
            own[max(0, row - width // 2) : row + width // 2 + 1] = -1
        nearest[first : first + 512] = likeness.max(axis=1)
    nearest[~windows.any(axis=1)] = 1  # a level stretch has no shape
    return (nearest.argmin() + width / 2) * grain


def pulses(rng: np.random.Generator, period: int, fault: str) -> tuple[Floats, float]:
    """Return 60 noisy pulses whose intervals vary by 5%, and when the faulty one was due."""
    beats = np.cumsum(period * rng.normal(1, 0.05, 60))
    times = np.arange(beats[-1] + period / 2)
    faulty = rng.integers(10, 50)
    due = beats[faulty]
    if fault == "missed beat":
        beats = np.delete(beats, faulty)
    if fault == "late beat":
        beats[faulty] += 0.4 * period

    after = beats.searchsorted(times).clip(1, len(beats) - 1)
    offsets = np.minimum(np.abs(times - beats[after]), np.abs(times - beats[after - 1]))
    shape = np.exp(-0.5 * (offsets / (0.06 * period)) ** 2)
    return 100 * shape + rng.normal(0, 3, len(times)), due


def changed(rng: np.random.Generator, count: int, change: str) -> tuple[Floats, float]:
    """Return white noise that doubles, or rises by its own deviation, from some point on."""
    values = rng.normal(size=count)
    at = rng.integers(count // 5, 4 * count // 5)
    values[at:] = values[at:] + 1 if change == "step" else values[at:] * 2
    return values, at


def bursts(rng: np.random.Generator, count: int, size: float = 10) -> Series:
    """Return every event of a count that is made in geometric bursts and decays one by one."""
    level = int(5 * size)
    levels = np.empty(count)
    rates = np.empty(count)
    draws = zip(rng.random(count).tolist(), rng.geometric(1 / size, count).tolist(), strict=True)
    for event, (chance, burst) in enumerate(draws):
        rates[event] = rate = 5 + level
        level += burst if chance * rate < 5 else -1
        levels[event] = level
    return np.cumsum(rng.exponential(1 / rates)), levels


def autoregressive(rng: np.random.Generator, count: int, memory: float) -> Floats:
    return lfilter([1], [1, -memory], rng.normal(size=count + 1000))[1000:]


NOISES: dict[str, Callable[[np.random.Generator, int], Series]] = {
    "Poisson counts of mean 0.1": lambda rng, count: rng.poisson(0.1, count),
    "geometric bursts, every event": bursts,
    "negative binomial": lambda rng, count: rng.negative_binomial(2, 0.1, count),
    "lognormal": lambda rng, count: rng.lognormal(0, 1, count),
    "autoregressive, 0.9": lambda rng, count: autoregressive(rng, count, 0.9),
    "autoregressive, 0.99": lambda rng, count: autoregressive(rng, count, 0.99),
}


def labelled_series(folder):
    """Yield the values of each series in a folder's `labels.tsv`, and its labelled rows."""
    import polars as pl

    labels = pl.read_csv(folder / "labels.tsv", separator="\t")
    for (name,), rows in labels.group_by("file", maintain_order=True):
        if name.endswith(".csv"):
            table = pl.read_csv(folder / name, infer_schema_length=None)
            values = table.sort("timestamp", maintain_order=True)["value"].to_numpy()
        else:
            values = np.loadtxt(folder / name).ravel()
        yield name, values.astype(float), rows.select("first_row", "last_row").rows()
