"""From levels that can be compared to what the colours show."""

import math
from dataclasses import dataclass

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.feedback import note, progress
from gpuvis.files.expression.normalisation import Levels, chunks, evenly, is_signed, present_values
from gpuvis.files.formats.expression import Scale

_ROUND = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)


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
    steps = levels.steps()
    if rows != "raw":
        steps.append(
            "z-scores of each gene" if rows == "zscore" else "each gene centred on its mean"
        )

    kind = {"counts": "counts", "linear": "linear", "log": "logarithms"}[scale]
    return (
        f"Values are taken as {kind}; transform: {', then '.join(steps) or 'none'}. See --scale,"
        " --log and --rows."
    )
