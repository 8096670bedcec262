"""The genes to open on."""

import re
from collections.abc import Sequence

import numpy as np

from gpuvis.embryo.data import POSITIONS, Embryo

AXES = 8
_SHOWN = 3
_FLY_SHOWN = ("eve", "ftz", "sna", "hkb")
_FLY_AXES = ("eve", "ftz", "hb", "gt", "Kr", "kni", "tll", "hkb", "sna")
_PROBES = 4000
_DNA = re.compile(r"(?i).*(dna|dapi|hoechst|sytox).*")


def dna_stain(embryo: Embryo) -> str:
    return next((name for name in embryo.measures if _DNA.fullmatch(name)), "")


def patterned(embryo: Embryo, count: int) -> list[str]:
    """Return genes that differ most from place to place, and least resemble each other."""
    cloud = embryo.fullest
    cells = np.random.default_rng(0).permutation(len(cloud))[:_PROBES]
    positions = cloud.positions[cells] - cloud.positions[cells].min(axis=0)
    boxes = (positions * (np.sqrt(len(cells) / 25) / (positions.max() or 1))).astype(int)
    box = np.unique(boxes @ (1, 100, 10_000), return_inverse=True)[1]
    sizes = np.bincount(box)
    values = cloud.values[: len(embryo.genes)].take(cells[np.argsort(box)], axis=1)
    np.nan_to_num(values, copy=False)
    values /= np.abs(values).max(axis=1, keepdims=True) + np.float32(1e-30)
    values -= values.mean(axis=1, keepdims=True)
    values /= np.linalg.norm(values, axis=1, keepdims=True) + np.float32(1e-30)
    merit = (np.add.reduceat(values, np.cumsum(sizes) - sizes, axis=1) ** 2 / sizes).sum(
        axis=1
    ) + 1e-9
    chosen: list[int] = []
    for _ in range(min(count, len(values))):
        chosen.append(int(merit.argmax()))
        merit *= 1.01 - np.abs(values @ values[chosen[-1]])
        merit[chosen] = -1
    return [embryo.genes[index] for index in chosen]


def opening_genes(embryo: Embryo) -> list[str]:
    if {"eve", "ftz"} <= set(embryo.genes):
        return [name for name in _FLY_SHOWN if name in embryo.genes]
    return list(embryo.genes) if len(embryo.genes) <= _SHOWN else patterned(embryo, _SHOWN)


def opening_axes(embryo: Embryo, first: Sequence[str]) -> list[str]:
    """Start with these names, and fill up with the classic genes, patterned ones, and for want of
    genes, measures.
    """
    names = dict.fromkeys([*first, *(name for name in _FLY_AXES if name in embryo.genes)])
    if len(names) < AXES and embryo.genes:
        names |= dict.fromkeys(patterned(embryo, AXES))
    if len(names) < 4:
        names |= dict.fromkeys(
            [*filter(None, [dna_stain(embryo)]), *embryo.measures][: 4 - len(names)]
        )
    if len(names) < 2:
        names |= dict.fromkeys(POSITIONS)
    return list(names)[: max(AXES, len(set(first)))]
