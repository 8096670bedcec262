"""Correcting for the light that a microscope loses with depth.

Every nucleus has the same DNA, so what the DNA stain loses with depth, the microscope lost. Other
dyes fade in the same layers but by less, as their light is redder or has a background; so each gene
gets its own share of that fading.
"""

import warnings

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.errors import GpuvisError
from gpuvis.feedback import progress

_LAYERS = 16
_PROBES = 2000  # cells of a layer that give its median


def corrected(values: Floats, depth: Floats, dna: int, genes: int) -> Floats:
    """Return (columns, cells) with the first `genes` rows and the row `dna` levelled."""
    usable = np.flatnonzero(values[dna] > 0)
    if len(usable) < _LAYERS or not np.ptp(depth[usable]):
        raise GpuvisError(
            "Depth correction needs a DNA stain that is positive in cells at several depths. See"
            " --dna."
        )

    layers = [
        part[:: len(part) // _PROBES + 1]
        for part in np.array_split(usable[np.argsort(depth[usable])], _LAYERS)
    ]
    at = np.array([np.median(depth[layer]) for layer in layers])

    # A gene may have no value in a layer, and layers may share a depth.
    with warnings.catch_warnings(action="ignore"):
        medians = np.array([np.nanmedian(values[:, layer], axis=1) for layer in layers], float).T
        curve = np.polynomial.Polynomial.fit(
            at, np.log(medians[dna]), 3, domain=(depth.min(), depth.max())
        )

    brightness = np.exp(curve(depth.clip(at[0], at[-1])))
    of_layers = np.exp(curve(at))
    fading = (brightness / brightness.mean() - 1).astype(np.float32)
    of_layers = of_layers / brightness.mean() - 1
    result = values.copy()
    for row in sorted({*range(genes), dna}):
        progress("Correcting for depth", row / len(values))
        result[row] /= 1 + np.float32(1 if row == dna else _share(medians[row], of_layers)) * fading
    return result


def _share(medians: Floats, fading: Floats) -> float:
    """Fit medians = level * (1 + share * fading), with the share held between none and all."""
    known = ~np.isnan(medians)
    if np.count_nonzero(known) < 3 or np.ptp(fading[known]) < 1e-6:
        return 0
    level, slope = np.polynomial.polynomial.polyfit(fading[known], medians[known], 1)
    return float(np.clip(slope / level, 0, 1)) if level > 0 else 0
