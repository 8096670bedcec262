"""The genes and the category to open on."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.embryo.analysis.channels import position_names
from gpuvis.embryo.analysis.expression import Expression
from gpuvis.embryo.analysis.statistics import as_sparse
from gpuvis.embryo.analysis.visibility import outermost
from gpuvis.embryo.data import Embryo

AXES = 8
MOST_TISSUES = 60

_SHOWN = 3
_MOST_SHOWN = 5  # in a solid, if so many patterns are distinct and nearly as strong as the best
_NEARLY_AS_STRONG = 0.7
_ALIKE = 0.5  # the correlation above which two patterns are not
_FLY_SHOWN = ("eve", "ftz", "sna", "hkb")
_FLY_AXES = ("eve", "ftz", "hb", "gt", "Kr", "kni", "tll", "hkb", "sna")
_CANDIDATES = 400
_WEAKEST = 0.1  # a candidate's Moran's I, over the best one's
_REPEAT = 0.08  # what is left of a gene's merit when its pattern has been chosen already
_FEWEST_CELLS = 20  # that express a candidate
_DNA = re.compile(r"(?i).*(dna|dapi|hoechst|sytox).*")
_TISSUE = re.compile(r"(?i).*(tissue|organ|annotation|region|type|identity|class|cluster).*")


class Pattern(NamedTuple):
    gene: str
    strength: float  # its Moran's I
    distinct: bool  # it is unlike all before it


def dna_stain(embryo: Embryo) -> str:
    return next((name for name in embryo.measures if _DNA.fullmatch(name)), "")


def tissue_category(embryo: Embryo) -> str:
    """Return the category that most likely names tissues, if any can."""
    categories = embryo.fullest.categories
    usable = [
        name
        for name, category in categories.items()
        if name != embryo.sections and 1 < len(category.labels) <= MOST_TISSUES
    ]
    return next(filter(_TISSUE.fullmatch, usable), next(iter(usable), ""))


def _boxes(positions: Floats) -> Ints:
    """Number the cells by boxes that are large enough to average out the noise of counts."""
    sides = np.ptp(positions, axis=0)
    across = min(16, np.sqrt(len(positions) / 25) + 1)
    steps = ((positions - positions.min(axis=0)) * (across / (sides.max() or 1))).astype(np.int32)
    return (steps[:, 0] * 18 + steps[:, 1]) * 18 + steps[:, 2]


def _coarse_patterns(expression: Expression, genes: Ints) -> Floats:
    """Return a unit vector for each gene, so that their products are correlations over boxes."""
    box = _boxes(expression.cloud.positions)
    sizes = np.bincount(box)
    used = sizes > 0
    vectors = np.empty((len(genes), np.count_nonzero(used)))
    for vector, gene in zip(vectors, genes.tolist(), strict=True):
        _, cells, values = as_sparse(expression.matrix.block(gene, gene + 1))
        mean = expression.moments.means[gene]
        sums = np.bincount(box[cells], np.nan_to_num(values, nan=mean), len(sizes))
        vector[:] = (sums - mean * sizes)[used] / np.sqrt(sizes[used])
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300)


def patterned(embryo: Embryo, expression: Expression, count: int) -> list[Pattern]:
    """Return the genes of highest Moran's I that least resemble each other."""
    strength = np.nan_to_num(expression.morans_i, nan=-2)
    rare = expression.matrix.sizes() < min(_FEWEST_CELLS, len(expression.cloud) // 20)
    strength[rare] -= 1  # two cells that happen to touch make no pattern
    order = np.argsort(-strength, kind="stable")[:_CANDIDATES]
    strong = order[strength[order] > max(0, _WEAKEST * strength[order[0]])]

    vectors = _coarse_patterns(expression, strong)
    likeness = np.zeros(len(strong))
    merit = strength[strong]
    found = {}
    for _ in range(min(count, len(strong))):
        best = int((merit * np.maximum(_REPEAT, 1 - likeness**2)).argmax())
        found[int(strong[best])] = bool(likeness[best] < _ALIKE)
        likeness = np.maximum(likeness, np.abs(vectors @ vectors[best]))
        merit[best] = -1

    genes = list(dict.fromkeys([*found, *order[:count].tolist()]))[:count]
    return [
        Pattern(embryo.genes[gene], float(strength[gene]), found.get(gene, False)) for gene in genes
    ]


def _wraps_the_body(values: Floats, outer: Ints) -> bool:
    on = values > np.nanmean(values) if not np.isnan(values).all() else values > 0
    return bool(on[outer].mean() > max(0.4, 1.8 * on.mean()))


def is_blastoderm(embryo: Embryo, solid: bool) -> bool:
    return not solid and {"eve", "ftz"} <= set(embryo.genes)


def opening_genes(
    embryo: Embryo, expression: Expression, patterns: Sequence[Pattern], solid: bool
) -> list[str]:
    """In a solid, a gene of the skin comes last, as its cells would hide the others."""
    if len(embryo.genes) <= _SHOWN:
        return list(embryo.genes)
    if is_blastoderm(embryo, solid):
        return [name for name in _FLY_SHOWN if name in embryo.genes]
    if not solid:
        return [pattern.gene for pattern in patterns[:_SHOWN]]

    outer = outermost(expression.cloud.positions)
    distinct = [pattern for pattern in patterns if pattern.distinct]
    levels = (expression.column(embryo.genes.index(pattern.gene)) for pattern in distinct)
    inner = [
        one
        for one, values in zip(distinct, levels, strict=True)
        if not _wraps_the_body(values, outer)
    ]

    first = list(dict.fromkeys([*inner, *patterns]))[:_SHOWN]
    more = [
        one for one in inner[_SHOWN:] if one.strength > _NEARLY_AS_STRONG * patterns[0].strength
    ]
    return [pattern.gene for pattern in (*first, *more)][:_MOST_SHOWN]


def classic_axes(embryo: Embryo, solid: bool) -> list[str]:
    return [name for name in _FLY_AXES if name in embryo.genes and not solid]


def opening_axes(embryo: Embryo, first: Sequence[str], further: Sequence[str]) -> list[str]:
    """Start with `first`, and fill up with `further` and, for want of genes, with measures."""
    names = dict.fromkeys([*first, *further])
    if len(names) < 4:
        measures = [*filter(None, [dna_stain(embryo)]), *embryo.measures]
        names |= dict.fromkeys(measures[: 4 - len(names)])
    if len(names) < 2:
        names |= dict.fromkeys(position_names(embryo).values())
    return list(names)[: max(AXES, len(set(first)))]
