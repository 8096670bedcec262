"""Smoothing a sample's histogram, by as much as the sample itself asks for.

The histogram diffuses along each axis, faster at high counts, where copy numbers vary more. That
keeps its sum, leaves a flat one flat, and along one axis never makes a new peak. A spike at zero
copies, which networks often have, is left as it is. Cross-validation chooses how long each step
diffuses; in the modes of the diffusion, trying every duration costs a few small products.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gpuvis.arrays import Floats, Ints

# Plain cross-validation often smooths too little to find peaks, so noise counts for more here.
_EXTRA_NOISE = 2
_NARROWEST = 0.35  # of the kernels that are tried, as a standard deviation in bins
# Bins turn a thin slanting ridge into a row of bumps, unless they are blurred by this much.
_AGAINST_ALIASING = 1.0


@dataclass(frozen=True, eq=False)
class Diffusion:
    """The kernels that are tried along one axis."""

    modes: Floats  # (bins, modes)
    decay: Floats  # (kernels, modes)
    centre: Floats  # (kernels, bins): the share of a bin's content that stays in it
    squares: Floats  # (kernels, bins): the sum of the squared weights, which scales the noise
    spiked: bool  # nothing flows into or out of the first bin


@lru_cache(maxsize=128)
def diffusion(bins: int, first: int, spiked: bool, blurred: bool) -> Diffusion:
    """Prepare an axis whose first bin lies so many bins above zero copies."""
    flow = (first + np.arange(1, bins)) / max(1, first + bins - 1)
    if blurred:
        flow = np.maximum(flow, 0.3)
    if spiked:
        flow[0] = 0
    differences = np.diff(np.eye(bins), axis=0)
    rates, modes = np.linalg.eigh(differences.T @ (flow[:, None] * differences))

    narrowest = _AGAINST_ALIASING if blurred else _NARROWEST
    widths = narrowest * np.sqrt(2) ** np.arange(20)
    widths = widths[widths <= bins / 4]
    if not (blurred and len(widths)):
        widths = np.append(0, widths)
    decay = np.exp(-np.outer(widths**2 / 2, np.maximum(rates, 0)))
    return Diffusion(modes, decay, decay @ (modes**2).T, decay**2 @ (modes**2).T, spiked)


@dataclass(frozen=True, eq=False)
class Smoothed:
    shares: Floats  # (steps, *bins), of the sample
    squares: list[Floats]  # per axis, (steps, bins); a share's variance is share * product / size
    single: Floats  # per step, the height that one member typically has


def _along_axes(grids: Floats, matrices: Sequence[Floats]) -> Floats:
    """Multiply each axis but the first by its matrix."""
    for matrix in matrices:
        grids = np.tensordot(grids, matrix, (1, 1))  # moves that axis to the end
    return grids


def outer(factors: Sequence[Floats]) -> Floats:
    """Return each step's outer product of arrays of shape (steps, bins)."""
    product = factors[0]
    for factor in factors[1:]:
        product = np.einsum("s...,sb->s...b", product, factor)
    return product


def smooth(counts: Ints, axes: Sequence[Diffusion]) -> Smoothed:
    """Smooth histograms of shape (steps, *bins). An empty step stays empty."""
    sizes = counts.sum(axis=tuple(range(1, counts.ndim)), keepdims=True).clip(1)
    shares = counts / sizes
    spectrum = _along_axes(shares, [axis.modes.T for axis in axes])
    chosen = _best_kernels(shares, spectrum**2, sizes, axes)
    pairs = list(zip(axes, chosen, strict=True))

    spectrum *= outer([axis.decay[kernel] for axis, kernel in pairs])
    smoothed = _along_axes(spectrum, [axis.modes for axis in axes])

    single = 1 / sizes.ravel()
    for place, (axis, kernel) in enumerate(pairs, 1):
        others = tuple(other for other in range(1, counts.ndim) if other != place)
        weights = shares.sum(axis=others) + 1e-12
        if axis.spiked:
            weights[:, 0] *= 1e-6  # the spike is not typical of the rest
        single *= np.average(axis.centre[kernel], axis=1, weights=weights)
    return Smoothed(smoothed, [axis.squares[kernel] for axis, kernel in pairs], single)


def _best_kernels(
    shares: Floats, power: Floats, sizes: Ints, axes: Sequence[Diffusion]
) -> tuple[Ints, ...]:
    """Return each axis's kernel per step: those with the least error on left-out members."""
    squared = _along_axes(power, [axis.decay**2 for axis in axes])
    at_members = _along_axes(power, [axis.decay for axis in axes])
    own_part = _along_axes(shares, [axis.centre for axis in axes])
    left_out = (sizes * at_members - own_part) / (sizes - 1).clip(1)
    noise = _along_axes(shares, [axis.squares for axis in axes]) / sizes

    error = squared - 2 * left_out + _EXTRA_NOISE * noise
    return np.unravel_index(error.reshape(len(error), -1).argmin(axis=1), error.shape[1:])
