"""Telling a sheet, a shell and a solid apart by how the cells spread."""

import numpy as np
from scipy.spatial import cKDTree

from gpuvis.arrays import Floats, Ints
from gpuvis.embryo.analysis.surface.edges import twins
from gpuvis.embryo.analysis.surface.tangents import spreads

_PATCH = 14  # cells
# A patch's variance across the shell over that along it; about 0.5 in a solid.
_THICKEST_SHELL = 0.2
_THICKEST_PART = 0.25  # the same, in the thickest tenth of a shell that is thin elsewhere
_MOST_COVERED = 0.04  # the share of cells that lie above or below another
_LEAST_BEND = 8  # an open shell's variance out of its plane, over that of a patch
_FEW = 30  # cells, which may all lie on their hull by chance
_MOST_UNEVEN = 0.15  # their distances from the centre, once the cloud is made round


def is_flat(variances: Floats, spacing: float) -> bool:
    """Judge by the variances along the principal axes, least first.

    A section may be about one cell thick.
    """
    thin = variances[0] < min(1e-3 * variances[1], (0.5 * spacing) ** 2)
    return bool(thin and variances[1] > 1e-9 * variances[2])


def is_one_layer(points: Floats, tree: cKDTree, probes: Floats) -> bool:
    """Tell a shell from a solid, a stack of sections, or a shell with a mass of cells in it."""
    distances, near = tree.query(probes, 2 * _PATCH)
    variances, axes = spreads(points[near[:, :_PATCH]])
    thin, usual, thick = np.quantile(variances[:, 0] / (variances[:, 1] + 1e-300), (0.25, 0.5, 0.9))
    if usual >= _THICKEST_SHELL or _is_stack(points, axes[:, :, 0]):
        return False

    normals = spreads(points[near])[1][:, :, 0]
    spacing = 0.85 * distances[:, 6:7]
    above = np.einsum("ijk,ik->ij", points[near[:, :_PATCH]] - probes[:, None], normals) ** 2
    beside = distances[:, :_PATCH] ** 2 - above
    covered = (above > (0.7 * spacing) ** 2) & (beside < (0.5 * spacing) ** 2)
    has_thick_part = thick > max(_THICKEST_PART, 4 * thin)
    return not (has_thick_part and covered.any(axis=1).mean() > _MOST_COVERED)


def is_loose(points: Floats, triangles: Ints) -> bool:
    """Tell whether these triangles only join scattered cells, as any thin or small cloud allows.

    A true shell is closed and evenly round, or else it bends by much more than it is rough.
    """
    (variances,), (axes,) = spreads(points[None])
    if (twins(triangles) >= 0).all():
        radii = np.linalg.norm((points - points.mean(axis=0)) @ axes / np.sqrt(variances), axis=1)
        return len(points) < _FEW and bool(radii.std() > _MOST_UNEVEN * radii.mean())

    probes = points[:: len(points) // 1000 + 1]
    _, near = cKDTree(points).query(probes, _PATCH)
    roughness = np.median(spreads(points[near])[0][:, 0]) / _PATCH
    return bool(variances[0] / len(points) < _LEAST_BEND * roughness)


def _is_stack(points: Floats, normals: Floats) -> bool:
    """Sections are parallel, and every cell lies in one of them."""
    up = np.linalg.eigh(normals.T @ normals)[1][:, 2]
    if np.median(np.abs(normals @ up)) < 0.9999:
        return False
    heights = np.sort(points @ up)
    steps = np.diff(heights)
    return bool(steps[steps > 0.1 * steps.max()].sum() > 0.9 * np.ptp(heights))
