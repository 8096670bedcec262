"""How far each value of one gene may be off, in the units that it is compared in."""

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.files.expression.matrix import inferential_variance
from gpuvis.files.formats.expression import Scale
from gpuvis.heatmap.analysis.measures import Evidence


def error_bars(evidence: Evidence, scale: Scale, row: int) -> tuple[Floats, str] | None:
    """Return the low and high ends for the samples in use, and what they stand for."""
    quality = evidence.matrix.quality
    columns = evidence.columns
    values = evidence.matrix.values[row, columns].astype(float)

    with np.errstate(all="ignore"):
        if quality and quality.kind == "infrv":
            deviation = np.sqrt(inferential_variance(quality.values[row, columns], values))
            ends = values + [[-1], [1]] * deviation
            meaning = "± 1 SD of the bootstraps"
        elif quality and quality.kind == "snr":
            share = 1 / quality.values[row, columns].astype(float).clip(min=0.1)
            deviation = np.log2(1 + share) if scale == "log" else np.abs(values) * share
            ends = values + [[-1], [1]] * deviation
            meaning = "± the noise"
        elif scale == "counts":
            # Poisson's score interval, which has a width at zero too.
            ends = values + 0.5 + [[-1], [1]] * np.sqrt(values + 0.25)
            meaning = "± the counting error"
        else:
            return None
        return evidence.levels.applied(ends.astype(np.float32), columns), meaning
