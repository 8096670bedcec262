"""Many runs of one series: their groups, their density, and their quantiles over time."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.files.access import natural_key
from gpuvis.kernels.run_density import run_density, run_extremes
from gpuvis.trajectory.data import Run, value_range

MOST_GROUPS = 24
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)

_TREATMENT = re.compile(r"(?i)treat|group|cond|strain|geno|dose|drug|diet|stim|^conc|folder|file")
_POSITION = re.compile(r"(?i)(position.)?[xyz]")
_BRIGHTNESS = re.compile(r"(?i)mean.?intensity|intensity.?mean|(?<![a-z])ratio")
_MOST_TIMES = 2048  # at which runs are compared
_MOST_CELLS = 1 << 25  # runs x times


class Group(NamedTuple):
    name: str
    members: Ints  # runs, from 0


def groupings(runs: Sequence[Run]) -> list[str]:
    """Return the facts that sort the runs into a few groups."""
    names = dict.fromkeys(name for run in runs for name in run.facts)
    counts = {name: len({run.facts.get(name, "") for run in runs}) for name in names}
    return [name for name in names if 1 < counts[name] <= min(MOST_GROUPS, len(runs) / 2)]


def likely_grouping(runs: Sequence[Run]) -> str:
    """Return a fact with few groups that is named like a treatment or has words, if any."""
    for name in sorted(groupings(runs), key=lambda name: not _TREATMENT.search(name)):
        labels = {run.facts.get(name, "") for run in runs}
        words = not all(label.replace(".", "").isdecimal() for label in labels)
        if len(labels) <= 8 and (words or _TREATMENT.search(name)):
            return name
    return ""


def most_telling(names: list[str], ranges: Mapping[str, tuple[float, float]] | None) -> list[str]:
    """Choose the series to open on: a brightness, else any but positions.

    `ranges` are given for counts, among which the widest come first.
    """
    if bright := list(filter(_BRIGHTNESS.search, names)):
        return bright[:1]
    names = [name for name in names if not _POSITION.fullmatch(name)] or names
    return sorted(names, key=lambda name: -np.ptp(ranges[name])) if ranges else names


def _group_order(name: str) -> tuple[float, object]:
    """Doses such as `2.5 ng/ml` sort by their number, after a control that has none."""
    try:
        return float(name.split()[0]), natural_key(name)
    except (ValueError, IndexError):
        return -np.inf, 0


def groups_of(runs: Sequence[Run], by: str) -> list[Group]:
    """Sort the runs by one of their facts; without one, all are one group."""
    if not by:
        return [Group("", np.arange(len(runs)))]
    labels = np.array([run.facts.get(by, "") or "other" for run in runs])
    names = sorted(dict.fromkeys(labels.tolist()), key=_group_order)
    return [Group(name, np.flatnonzero(labels == name)) for name in names]


def share_times(runs: Sequence[Run]) -> bool:
    first = runs[0].times
    return all(run.times is first or np.array_equal(run.times, first) for run in runs)


def common_times(runs: Sequence[Run]) -> Floats:
    """Return the times at which runs are compared: their own if those are few, else even ones."""
    most = int(np.clip(_MOST_CELLS // len(runs), 64, _MOST_TIMES))
    own = runs[0].times
    for run in runs:
        if len(own) > most or len(run.times) > most:
            break
        if run.times is not own and not np.array_equal(run.times, own):
            own = np.union1d(own, run.times)
    else:
        return np.unique(own)
    start = min(run.times[0] for run in runs)
    return np.linspace(start, max(run.times[-1] for run in runs), min(most, 1001))


def sampled(run: Run, name: str, times: Floats, steps: bool) -> Floats:
    """Return a series at these times; NaN before its start and after its end."""
    values = run.series[name]
    if len(times) == len(run.times) and np.array_equal(times, run.times):
        return values
    if not steps:
        return np.interp(times, run.times, values, np.nan, np.nan)
    held = values[run.times.searchsorted(times, "right") - 1]
    return np.where((times < run.times[0]) | (times > run.times[-1]), np.nan, held)


def quantiles(rows: Floats, shares: Sequence[float] = QUANTILES) -> Floats:
    """Return these quantiles of each column without its NaNs, shape (shares, columns)."""
    if not len(rows):
        return np.full((len(shares), rows.shape[1]), np.nan)
    ordered = np.array(rows.T, order="C")
    ordered.sort()
    last = np.maximum(np.count_nonzero(~np.isnan(ordered), axis=1) - 1, 0)
    below, share = np.divmod(np.outer(shares, last), 1)
    columns = np.arange(len(ordered))
    low = ordered[columns, below.astype(int)]
    high = ordered[columns, np.minimum(below.astype(int) + 1, last)]
    return low + share * (high - low)


class Ensemble:
    """One series in all runs, none of which is empty.

    Density, extremes and brushing use every point. Quantiles and likeness use the `matrix`.
    """

    def __init__(self, runs: Sequence[Run], name: str, times: Floats, steps: bool) -> None:
        self.name = name
        self.times = times
        self.steps = steps
        self._runs = runs
        self._bands: dict[bytes, Floats] = {}

    @cached_property
    def matrix(self) -> Floats:
        """The runs at the common times, shape (runs, times)."""
        return np.array([sampled(run, self.name, self.times, self.steps) for run in self._runs])

    @cached_property
    def _lines(self) -> tuple[Floats, Floats, Ints]:
        runs = self._runs
        lengths = np.array([len(run.times) for run in runs])
        firsts = np.cumsum(lengths) - lengths
        values = frozen(np.concatenate([run.series[self.name] for run in runs]))
        if share_times(runs):
            return runs[0].times, values, np.column_stack([firsts, 0 * firsts, lengths])
        times = frozen(np.concatenate([run.times for run in runs]))
        return times, values, np.column_stack([firsts, firsts, lengths])

    @cached_property
    def _logarithms(self) -> Floats:
        return frozen(np.log(np.maximum(self._lines[1], 1e-300)))

    def density(
        self, members: Ints, edges: Floats, low: float, high: float, height: int, log: bool = False
    ) -> Floats:
        """Return the runs in each pixel, shape (columns, height), with row 0 at `low`."""
        times, values, runs = self._lines
        if log:
            values = self._logarithms
            low, high = np.log([low, high])
        return run_density(times, values, runs[members], self.steps, edges, low, high, height)

    def extremes(self, start: float, end: float) -> Floats:
        """Return each run's lowest and highest value in a window, shape (runs, 2)."""
        return run_extremes(*self._lines, self.steps, start, end)

    def at(self, time: float) -> Floats:
        """Return each run's value at a time."""
        if self.steps:  # the value that an event at this very time leaves
            later = self.extremes(*[np.nextafter(time, np.inf)] * 2)[:, 1]
            return np.where(np.isnan(later), self.extremes(time, time)[:, 1], later)
        return self.extremes(time, time)[:, 1]

    def bulk(self) -> tuple[float, float] | None:
        """Return a range that holds every run but for brief spikes, if those would dwarf it."""
        if self.matrix.shape[1] < 30 or self.matrix.size > _MOST_CELLS // 16:
            return None
        low, high = value_range(quantiles(self.matrix.T, (0.03, 0.97)))
        least, most = value_range(self.matrix)
        if not most - least > 3 * (high - low) > 0:
            return None
        return max(least, low - (high - low) / 4), min(most, high + (high - low) / 4)

    def bands(self, members: Ints) -> Floats:
        """Return the `QUANTILES` of some runs at the common times."""
        key = members.tobytes()
        if key not in self._bands:
            if len(self._bands) > 2 * MOST_GROUPS:
                self._bands.clear()
            self._bands[key] = quantiles(self.matrix[members])
        return self._bands[key]
