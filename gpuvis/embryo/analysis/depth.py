"""Correcting for the light that a microscope loses with depth.

Every nucleus has the same DNA, so what the DNA stain loses with depth, the microscope lost. Other
dyes fade in the same layers but by less, as their light is redder or has a background; so each gene
gets its own share of that fading.
"""

import warnings

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.errors import GpuvisError

_LAYERS = 16
_PROBES = 2000  # cells of a layer that give its median


class Fading:
    """How a DNA stain fades with depth. `brightness` is each cell's, over the mean, less 1."""

    def __init__(self, dna: Floats, depth: Floats) -> None:
        usable = np.flatnonzero(dna > 0)
        if len(usable) < _LAYERS or not np.ptp(depth[usable]):
            raise GpuvisError(
                "Depth correction needs a DNA stain that is positive in cells at several depths."
                " See --dna."
            )

        layers = np.array_split(usable[np.argsort(depth[usable])], _LAYERS)
        self._layers = [layer[:: len(layer) // _PROBES + 1] for layer in layers]
        at = np.array([np.median(depth[layer]) for layer in self._layers])
        logarithms = np.log(self._medians(dna[None])[0])
        with warnings.catch_warnings(action="ignore"):  # layers may share a depth
            curve = np.polynomial.Polynomial.fit(at, logarithms, 3, (depth.min(), depth.max()))

        brightness = np.exp(curve(depth.clip(at[0], at[-1])))
        self.brightness = (brightness / brightness.mean() - 1).astype(np.float32)
        self._of_layers = np.exp(curve(at)) / brightness.mean() - 1

    def levelled(self, values: Floats) -> Floats:
        """Return (genes, cells) values with each gene's own share of the fading taken out."""
        shares = [_share(medians, self._of_layers) for medians in self._medians(values)]
        return values / (1 + np.array(shares, np.float32)[:, None] * self.brightness)

    def _medians(self, values: Floats) -> Floats:
        with warnings.catch_warnings(action="ignore"):  # a gene may have no value in a layer
            medians = [np.nanmedian(values[:, layer], axis=1) for layer in self._layers]
        return np.array(medians, float).T


def _share(medians: Floats, fading: Floats) -> float:
    """Fit medians = level * (1 + share * fading), with the share held between none and all."""
    known = ~np.isnan(medians)
    if np.count_nonzero(known) < 3 or np.ptp(fading[known]) < 1e-6:
        return 0
    level, slope = np.polynomial.polynomial.polyfit(fading[known], medians[known], 1)
    return float(np.clip(slope / level, 0, 1)) if level > 0 else 0
