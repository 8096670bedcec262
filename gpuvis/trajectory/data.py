"""What the trajectory workspace opens: runs of series over time, or a stack of 2D fields."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property

import numpy as np

from gpuvis.arrays import Floats, frozen

_GRACE_CODE = re.compile(r"\\([sSN+-]|[fzRvh]\{[^}]*\}|\d)")
_GRACE_GREEK = re.compile(r"\\(?:x|8|f\{(?:Symbol|12)\})([A-Za-z]+)")
_GREEK = str.maketrans("abcdefghiklmnpqrstwxyzDFGPQSWY", "αβχδεφγηικλμνπθρστωξψζΔΦΓΠΘΣΩΨ")


def value_range(values: Floats) -> tuple[float, float]:
    """Return the least and the greatest number; NaN if there is none."""
    flat = values.reshape(-1)
    return float(np.fmin.reduce(flat, initial=np.nan)), float(np.fmax.reduce(flat, initial=np.nan))


def caption(name: str) -> str:
    """Return a series' name without the codes for scripts and fonts that GROMACS writes."""
    if not any(ending in name for ending in ("\\N", "\\f{", "\\4")):
        return name
    greek = _GRACE_GREEK.sub(lambda letters: letters[1].translate(_GREEK), name)
    return _GRACE_CODE.sub("", greek)


def as_date(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None)


class Buffer:
    """An array with room to grow, so that adding to it costs only what is added."""

    def __init__(self) -> None:
        self._room: Floats = np.empty(0)
        self._latest: Floats | None = None

    def joined(self, values: Floats, more: Floats, keep: int | None = None) -> Floats:
        """Return the first `keep` values, or all, followed by `more`.

        If `values` is what the last call returned, it is not copied.
        """
        keep = len(values) if keep is None else keep
        length = keep + len(more)
        if values is not self._latest or length > len(self._room):
            self._room = np.empty(length + length // 2)
            self._room[:keep] = values[:keep]
        self._room[keep:length] = more
        self._latest = frozen(self._room[:length])
        return self._latest


@dataclass(eq=False)
class Lineage:
    """What the ever longer versions of one run share, while its file grows."""

    times: Buffer = field(default_factory=Buffer)
    series: dict[str, Buffer] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Run:
    """Sorted times, which may repeat, and float64 series as long, in which NaN is a gap."""

    name: str
    times: Floats
    series: Mapping[str, Floats]
    facts: Mapping[str, str] = field(default_factory=dict)  # such as its treatment
    lineage: Lineage = field(default_factory=Lineage)
    _ranges: dict[str, tuple[float, float]] = field(default_factory=dict)

    def range(self, name: str) -> tuple[float, float]:
        if name not in self._ranges:
            self._ranges[name] = value_range(self.series[name])
        return self._ranges[name]

    def extended(self, more: "Run") -> "Run":
        """Return this run followed by later rows of the same series."""
        buffers = self.lineage.series
        series = {
            name: buffers.setdefault(name, Buffer()).joined(values, more.series[name])
            for name, values in self.series.items()
        }
        ranges = {
            name: value_range(np.array([self.range(name), more.range(name)])) for name in series
        }
        times = self.lineage.times.joined(self.times, more.times)
        return replace(self, times=times, series=series, _ranges=ranges)

    def counts_events(self, name: str) -> bool:
        """Tell whether a series holds its value until the next row.

        It does if it has whole numbers, at times as irregular as chance.
        """
        waits = np.diff(self.times[:1000])
        values = self.series[name][:: max(1, len(self.times) // 1000)]
        if len(waits) < 10 or (values % 1 > 0).any():
            return False
        short, usual, long = np.quantile(waits, (0.25, 0.5, 0.75))
        return bool(long - short > 0.8 * usual)


@dataclass(frozen=True, eq=False)
class Trajectories:
    """One or more runs, which all have the same series."""

    runs: tuple[Run, ...]
    time_label: str = "time"
    dated: bool = False  # times are seconds since 1970
    # Further scales of the one run, as the user gave them, finest first.
    coarser: tuple[Run, ...] = ()
    origin: str = ""  # for data that was simulated here
    value_label: str = ""  # what all series measure, where the file says so
    labels: Mapping[str, str] = field(default_factory=dict)  # such as a species' name, by its id

    def caption(self, name: str) -> str:
        return self.labels.get(name) or caption(name)

    def find(self, name: str) -> str | None:
        """Return the series that has this name or caption."""
        series = self.runs[0].series
        if name in series:
            return name
        return next((one for one in series if self.caption(one) == name), None)

    @property
    def names(self) -> list[str]:
        return list(self.runs[0].series)

    @cached_property
    def points(self) -> int:
        return sum(len(run.times) for run in self.runs)

    @cached_property
    def extent(self) -> tuple[float, float]:
        return value_range(
            np.array([run.times[end] for run in self.runs if len(run.times) for end in (0, -1)])
        )

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return {
            name: value_range(np.array([run.range(name) for run in self.runs]))
            for name in self.names
        }


@dataclass(frozen=True, eq=False)
class Field:
    """One quantity on a grid.

    Each step has shape (rows, columns): y runs down the rows and x along them.
    """

    name: str
    steps: tuple[Floats, ...]
    times: Floats | None = None
    origin: str = ""

    def caption(self, name: str) -> str:
        return caption(name)

    @property
    def names(self) -> list[str]:
        return [self.name]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.steps[0].shape

    @property
    def points(self) -> int:
        return len(self.steps) * self.steps[0].size

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return {self.name: value_range(np.array([value_range(step) for step in self.steps]))}
