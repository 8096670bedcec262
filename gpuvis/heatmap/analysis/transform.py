"""From the file's values to levels that can be compared, and on to what the colours show."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.feedback import note, progress
from gpuvis.heatmap.data import chunks, evenly

Scale = Literal["counts", "linear", "log"]

_ROUND = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_LARGEST_LOG = 40
_LARGEST = np.float32(1e17)  # its squares still add up within float32


def present_values(values: Floats) -> Floats:
    """Return the numbers of some evenly spaced rows, flat; a zero if there are none."""
    some = values[evenly(len(values), values.shape[1], 300_000)].ravel()
    some = some[~np.isnan(some)]
    return some if len(some) else np.zeros(1, np.float32)


def recognise_scale(some: Floats, may_be_counts: bool) -> Scale:
    low, high = float(some.min()), float(some.max())
    if may_be_counts and low >= 0 and high > 20 and not np.any(some % 1):
        return "counts"
    return (
        "linear" if max(-low, high) > _LARGEST_LOG and np.mean(np.abs(some) > 25) > 0.001 else "log"
    )


def is_signed(some: Floats) -> bool:
    """Tell ratios, which lie on both sides of zero, from levels with a little negative noise."""
    low, high = np.quantile(some, [0.02, 0.98])
    return bool(low < 0 and high < -5 * low)


def differs_by_row(values: Floats) -> bool:
    """Tell whether genes differ so much more than samples that uncentred rows are stripes."""
    some = values[evenly(len(values), values.shape[1], 300_000)].astype(float)
    within = (some - row_means(some)[:, None])[present := ~np.isnan(some)]
    return bool(present.any() and within.var() < 0.15 * some[present].var())


def row_means(cells: Floats) -> Floats:
    """Return the mean of each row's numbers, NaN where it has none."""
    means = cells.mean(1, np.float64)
    if len(gaps := np.flatnonzero(np.isnan(means))):
        present = np.count_nonzero(~np.isnan(cells[gaps]), axis=1)
        with np.errstate(invalid="ignore"):
            means[gaps] = np.nansum(cells[gaps], 1, np.float64) / present
    return means


@dataclass(frozen=True)
class Levels:
    """The values after counts per million and logarithm.

    They are made when asked for, to spare a copy.
    """

    values: Floats
    factors: Floats | None
    offset: float | None  # added before the logarithm; None if none is taken
    logged: bool  # whether levels are logarithms, by that or in the file
    unit: str

    def of(self, rows: Any, columns: Ints) -> Floats:
        """Return a new C-ordered array of these rows (a slice or positions) and columns."""
        cells = self.values[rows]
        whole = len(columns) == cells.shape[1] and np.array_equal(columns, np.arange(len(columns)))
        cells = (cells if whole else cells.take(columns, 1)).clip(-_LARGEST, _LARGEST)
        if self.factors is not None:
            cells *= self.factors[columns]
        if self.offset is not None:
            np.maximum(cells, 0, out=cells)
            cells += np.float32(self.offset)
            np.log2(cells, out=cells)
        return cells


def make_levels(values: Floats, scale: Scale, cpm: bool, log: bool) -> Levels:
    factors = None
    offset = None
    unit = {"counts": "count", "linear": "value", "log": "log value"}[scale]
    if cpm:
        totals = np.sum(
            [np.nansum(values[rows], 0, np.float64) for rows in chunks(*values.shape)], axis=0
        )
        factors = (1e6 / np.where(totals > 1e-9, totals, 1e6)).astype(np.float32)
        unit = "CPM"
    if log:
        least = np.fmin.reduce(values, None)
        offset = float(scale == "counts" or not least > 0)
        unit = f"log2 {unit}"
        if least < 0:
            negative = sum(np.count_nonzero(values[rows] < 0) for rows in chunks(*values.shape))
            note(f"{negative:,} negative values count as 0 in the logarithm.")
    return Levels(values, factors, offset, log or scale == "log", unit)


@dataclass(frozen=True)
class Shown:
    """What the colours stand for: every gene, and the samples in use."""

    values: Floats
    unit: str
    signed: bool
    gaps: bool  # whether any cell is missing


def make_shown(levels: Levels, columns: Ints, rows: str) -> Shown:
    shown = np.empty((len(levels.values), len(columns)), np.float32)
    empty = flat = 0
    gaps = False
    for part in chunks(*levels.values.shape):
        progress("Transforming values", part.start / len(shown))
        cells = levels.of(part, columns)
        gaps = gaps or bool(np.isnan(cells.min()))
        means = row_means(cells)
        empty += int(np.isnan(means).sum())
        centred = np.subtract(cells, means[:, None].astype(np.float32), out=shown[part])
        if gaps:
            squares = row_means(centred * centred)
        else:
            squares = np.einsum("ij,ij->i", centred, centred) / len(columns)
        flat += int((squares == 0).sum())

        if rows == "zscore":
            counts = np.count_nonzero(~np.isnan(cells), axis=1)
            variances = squares * counts / (counts - 1).clip(min=1)
            centred /= np.sqrt(np.where(squares > 0, variances, 1))[:, None]
        elif rows == "raw":
            shown[part] = cells

    if empty:
        note(
            f"{empty:,} genes have no values at all; unless a filter removes them, they show as"
            " missing."
        )
    if flat and len(columns) > 1:
        note(
            f"{flat:,} genes are constant or all zero{'' if rows == 'raw' else ', and show as 0'}."
        )

    signed = rows != "raw" or is_signed(present_values(shown))
    unit = {"centre": f"{levels.unit} − gene mean", "zscore": "z-score", "raw": levels.unit}[rows]
    return Shown(frozen(shown), unit, signed, gaps)


def usual_span(shown: Shown, rows: Ints) -> tuple[float, float]:
    """Return a colour range that saturates few cells of these rows.

    It is round, so that it seldom moves.
    """
    some = present_values(shown.values[rows[evenly(len(rows), shown.values.shape[1], 100_000)]])
    if shown.signed:
        sizes = np.abs(some[some != 0])
        wanted = max(float(np.quantile(sizes, 0.98)), 1e-30) if len(sizes) else 1.0
        power = math.floor(math.log10(wanted))
        reach = float(f"{min(_ROUND, key=lambda lead: abs(lead - wanted / 10.0**power))}e{power}")
        return -reach, reach
    low, high = map(float, np.quantile(some, [0.01, 0.99]))
    low, high = (low, high) if high > low else (float(some.min()), float(some.max()))
    return (low, high) if high - low > 1e-30 else (low - max(1, abs(low)), high + max(1, abs(low)))


def describe_transform(scale: Scale, levels: Levels, rows: str) -> str:
    steps = []
    if levels.factors is not None:
        steps.append("counts per million")
    if levels.offset is not None:
        steps.append("log2(x + 1)" if levels.offset else "log2(x)")
    if rows != "raw":
        steps.append(
            "z-scores of each gene" if rows == "zscore" else "each gene centred on its mean"
        )

    kind = {"counts": "counts", "linear": "linear", "log": "logarithms"}[scale]
    return (
        f"Values are taken as {kind}; transform: {', then '.join(steps) or 'none'}. See --scale,"
        " --log and --rows."
    )
