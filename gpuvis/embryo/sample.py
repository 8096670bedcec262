"""Two synthetic embryos. Their numbers are made up to look right, and fitted to no measurement.

The blastoderm comes from a small model of the fly's segmentation and dorsoventral genes. Maternal
gradients switch the gap genes, which repress each other. Each pair-rule stripe has an enhancer that
answers to one combination of those levels, and ever more strictly as time passes.

The other is a solid with organs, whose cells have sparse counts of a few markers among many genes.
"""

import numpy as np

from gpuvis.arrays import Array, Floats, Ints
from gpuvis.embryo.data import Category, Cloud, Embryo
from gpuvis.files.cache import cached
from gpuvis.files.matrix import SparseMatrix

_VERSION = 2
_CELLS = 6000
_MINUTES = (0, 10, 20, 30, 40, 50)
# micrometres
_LENGTH = 420
_RADIUS = 77
# Where eve's enhancers find their combinations, along the side.
_STRIPES = 0.315 + 0.082 * np.arange(7)

_ORGAN_CELLS = 60_000
_ORGAN_GENES = 1000

_ORGANS = ("brain", "eye", "gut", "heart", "liver", "somite", "mesenchyme", "skin")
_MARKERS = 4  # of each of the first six, ever weaker


def _egg(directions: Floats) -> Floats:
    """Map unit vectors onto an egg: blunt behind, flat above and round below."""
    x, y, z = directions.T
    girth = _RADIUS * (1 + 0.07 * x) * (1 + 0.16 * x * x)
    return np.stack([_LENGTH / 2 * x, girth * y, girth * z + 13 * x * x], axis=1)


def _directions(rng: np.random.Generator) -> Floats:
    """Scatter nuclei over the egg, and let them push each other apart until they pack."""
    from scipy.spatial import cKDTree

    x = np.linspace(-1, 1, 2001)
    outline = _egg(np.stack([x, np.sqrt(1 - x * x), 0 * x], axis=1))[:, :2]
    area = np.cumsum(
        np.append(0, np.hypot(*np.diff(outline, axis=0).T) * (outline[1:, 1] + outline[:-1, 1]))
    )
    x = np.interp((np.arange(_CELLS) + 0.5) / _CELLS, area / area[-1], x)
    angle = np.arange(_CELLS) * 2.399963
    directions = np.stack(
        [x, np.sqrt(1 - x * x) * np.cos(angle), np.sqrt(1 - x * x) * np.sin(angle)], axis=1
    )
    size = np.array([_LENGTH / 2, _RADIUS, _RADIUS])
    spacing = np.sqrt(np.pi * area[-1] / _CELLS / 0.866)
    push = rng.normal(0, 0.4 * spacing, directions.shape)
    for _ in range(14):
        directions = directions + push / size
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        points = _egg(directions)
        distances, near = (part[:, 1:] for part in cKDTree(points).query(points, 8))
        overlap = np.maximum(0, 1.1 * spacing - distances) / distances
        push = 0.3 * np.einsum("ij,ijk->ik", overlap, points[:, None] - points[near])
    return directions


def _on(level: Floats, threshold: float, steepness: float) -> Floats:
    return level**steepness / (level**steepness + threshold**steepness)


def _off(level: Floats, threshold: float, steepness: float) -> Floats:
    return 1 - _on(level, threshold, steepness)


def _gap_genes(x: Floats, age: float) -> dict[str, Floats]:
    bcd = np.exp(-x / 0.3)
    torso = np.exp(-x / 0.08) + np.exp((x - 1) / 0.1)
    sharp = 5 + 4 * age
    cad, hkb = _off(bcd, 0.25, 2), _on(torso, 0.5, 5)
    tll = _on(torso, 0.22, 4) * (1 - 0.55 * _on(bcd, 0.4, 4))
    front = _on(bcd, 0.21, sharp)
    hb = front * _off(torso, 0.35, 2) + 0.7 * age * _on(torso, 0.13, 5) * _off(torso, 0.36, 5) * cad
    kr = _on(bcd, 0.145, sharp) * _off(bcd, 0.25, sharp) * _off(tll, 0.3, 3)
    kni = _on(bcd, 0.1, sharp) * _off(front, 0.08, 1.5) * _off(kr, 0.5, 3) * _off(tll, 0.2, 3)
    gt_domains = _on(bcd, 0.3, sharp) + cad * _off(bcd, 0.105, sharp)
    gt = gt_domains * _off(kr, 0.3, 2) * _off(tll, 0.2, 2)
    return {
        "bcd": bcd,
        "cad": cad,
        "hb": hb,
        "gt": gt,
        "Kr": kr,
        "kni": kni,
        "tll": tll,
        "hkb": hkb,
    }


def _stripes(x: Floats, age: float, offset: float) -> Floats:
    def code(at: Floats) -> Floats:
        genes = _gap_genes(at, age)
        return np.stack(
            [2 * np.log(genes["bcd"]), genes["hb"], genes["gt"], genes["Kr"], genes["kni"]], axis=1
        )

    centres = _STRIPES + offset
    width = 0.03 - 0.0135 * age
    tolerance = np.linalg.norm(code(centres + width) - code(centres - width), axis=1) / 2
    mismatch = np.linalg.norm(code(x)[:, None] - code(centres), axis=2) / tolerance
    return (np.exp(-(mismatch ** (2 + age))) * (1, 0.97, 0.92, 0.88, 0.88, 0.92, 1)).sum(axis=1)


def _expression(directions: Floats, age: float) -> dict[str, Floats]:
    ap = (directions[:, 0] + 1) / 2
    ventral = np.arccos(directions[:, 2] / np.hypot(directions[:, 1], directions[:, 2])) / np.pi
    # The gradients have further to go round the belly, so the stripes splay there; with time all
    # drift forward.
    splay = 0.26 * (ap - 0.6) * np.cos(np.pi * ventral) * ap * (1 - ap)
    x = (ap + splay + 0.02 * age * ap).clip(0, 1)
    genes = _gap_genes(x, age)
    eve = (0.45 + 0.55 * age) * _stripes(x, age, 0)
    ftz = (0.4 + 0.6 * age) * _stripes(x, age, 0.041) * _off(eve, 0.6, 3)
    genes |= {
        "eve": eve,
        "ftz": ftz,
        "h": _stripes(x, age, -0.016),
        "odd": age * _stripes(x, age, 0.052),
    }
    dorsal = np.exp(-(((1 - ventral) / 0.33) ** 2))
    trunk = _off(genes["hkb"], 0.3, 3)
    sna = _on(dorsal, 0.66, 8 + 8 * age) * trunk
    return genes | {
        "sna": sna,
        "twi": _on(dorsal, 0.55, 4),
        "rho": _on(dorsal, 0.3, 5) * _off(sna, 0.2, 3) * trunk,
        "sog": _on(dorsal, 0.08, 3) * _off(sna, 0.2, 3) * trunk,
        "dpp": _off(dorsal, 0.04, 2),
        "zen": _off(dorsal, 0.004 * 0.1**age, 2),
    }


def _simulate() -> dict[str, Array]:
    rng = np.random.default_rng(14)
    start = _directions(rng)
    positions = []
    values = []
    vigour = None
    for minutes in _MINUTES:
        age = minutes / _MINUTES[-1]
        # Nuclei flow away from the poles and towards the back, as they do before gastrulation.
        flow = np.stack([-0.06 * start[:, 0], np.zeros(_CELLS), np.full(_CELLS, 0.07)], axis=1)
        directions = start + age * flow
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        genes = _expression(directions, age)
        clean = np.array(list(genes.values()))
        vigour = rng.lognormal(0, 0.07, clean.shape) if vigour is None else vigour
        values.append(clean * vigour + np.abs(rng.normal(0.01, 0.018, clean.shape)))
        positions.append(_egg(directions))

    return {
        "positions": np.array(positions),
        "values": np.array(values, np.float32),
        "genes": np.array(list(genes)),
    }


def blastoderm() -> Embryo:
    made = cached("embryo-sample", [_VERSION], _simulate)
    clouds = (
        Cloud(positions.copy(), values.copy(), np.arange(_CELLS), time=f"minute {minutes}")
        for positions, values, minutes in zip(
            made["positions"], made["values"], _MINUTES, strict=True
        )
    )
    return Embryo(
        "synthetic blastoderm", tuple(clouds), tuple(made["genes"].tolist()), aligned=True
    )


def _spine(along: Floats) -> Floats:
    """Return the height of the body's middle, which arches, from -1 at the head to 1."""
    return 0.2 - 0.42 * along**2


def _girth(along: Floats) -> Floats:
    head = 0.1 * np.exp(-(((along + 0.68) / 0.22) ** 2))
    return (0.33 + head - 0.1 * along.clip(0)) * np.sqrt(1 - np.abs(along) ** 3.5)


def organ_cells(count: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """Return the positions of cells that fill a small larva, and the number of each one's organ."""
    x, y, z = rng.uniform(-1, 1, (3, int(3.2 * count) + 100)) * [[1], [0.42], [0.42]]
    depth = np.hypot(y, z) / _girth(x)
    x, y, z, depth = (part[depth < 1][:count] for part in (x, y, z, depth))

    def ball(centre: tuple[float, float, float], radii: tuple[float, float, float]) -> Array:
        side = np.abs(y) if centre[1] else y  # an organ off the midline is a pair
        return np.linalg.norm((np.stack([x, side, z], axis=1) - centre) / radii, axis=1) < 1

    cord = (np.hypot(y, z - 0.62 * _girth(x)) < 0.055) & (x > -0.6) & (x < 0.88)
    coil = 0.075 * np.exp(-(((x - 0.3) / 0.35) ** 2))
    tube = np.hypot(y - coil * np.sin(15 * x), z + 0.09 - coil * np.cos(15 * x) - 0.06 * x)
    flank = np.hypot(np.abs(y) - 0.52 * _girth(x), (z - 0.38 * _girth(x)) / 1.3) < 0.2 * _girth(x)
    organs = [
        ball((-0.68, 0.07, 0.12), (0.2, 0.13, 0.17)) | cord,
        ball((-0.76, 0.22, -0.1), (0.085, 0.08, 0.085)),
        (tube < 0.06) & (x > -0.55) & (x < 0.82),
        ball((-0.42, 0, -0.22), (0.125, 0.125, 0.105)),
        ball((-0.12, 0.09, -0.19), (0.15, 0.12, 0.085)),
        flank & (np.sin(42 * x) > -0.2) & (x > -0.38) & (x < 0.8),
        depth < 0.9,
    ]
    positions = 500 * np.stack([x, y, z + _spine(x)], axis=1)
    return positions, np.select(organs, range(len(organs)), len(organs))


def organ_gene_names(count: int) -> list[str]:
    markers = [f"{organ}{number + 1}" for organ in _ORGANS[:6] for number in range(_MARKERS)]
    return [*markers, *(f"gene{number + 1}" for number in range(len(markers), count))]


def marker_counts(organs: Ints, rng: np.random.Generator) -> Ints:
    """Return (markers, cells): many counts in a marker's own organ, and a few elsewhere."""
    depths = rng.lognormal(0, 0.3, len(organs))
    levels = [
        np.where(organs == organ, 9 / (1 + 2 * number), 0.02)
        for organ in range(6)
        for number in range(_MARKERS)
    ]
    return np.array([rng.poisson(depths * level).astype(np.int16) for level in levels])


def _grow() -> dict[str, Array]:
    rng = np.random.default_rng(16)
    positions, organs = organ_cells(_ORGAN_CELLS, rng)
    markers = marker_counts(organs, rng)
    cells = [np.flatnonzero(counts) for counts in markers]
    values = [counts[counts > 0] for counts in markers]
    for share in rng.lognormal(-4, 0.8, _ORGAN_GENES - len(markers)):
        cells.append(np.unique(rng.integers(0, len(organs), int(share * len(organs)))))
        values.append(1 + rng.poisson(0.3, len(cells[-1])))

    return {
        "positions": positions,
        "organs": organs.astype(np.uint8),
        "starts": np.cumsum([0, *map(len, cells)]),
        "cells": np.concatenate(cells).astype(np.int32),
        "values": np.concatenate(values).astype(np.float32),
    }


def organs() -> Embryo:
    made = cached("embryo-organs", [_VERSION], _grow)
    count = len(made["organs"])
    cloud = Cloud(
        made["positions"],
        np.empty((0, count), np.float32),
        np.arange(count),
        {"organ": Category(made["organs"].astype(np.float32), _ORGANS)},
        matrix=SparseMatrix(made["starts"], made["cells"], made["values"], count),
    )
    genes = tuple(organ_gene_names(_ORGAN_GENES))
    return Embryo("synthetic organs", (cloud,), genes, aligned=True, counts=True)
