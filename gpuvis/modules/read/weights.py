"""Modules as two weight matrices, genes by modules and modules by experiments: iModulons, FABIA,
ISA.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Bools, Floats
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note
from gpuvis.files.table import Table
from gpuvis.modules.data import Module
from gpuvis.modules.read.found import Found, Sheet, heading
from gpuvis.modules.settings import ModulesSettings

_GENE_DEVIATIONS = 3


class Weights(NamedTuple):
    source: str
    members: list[str]
    modules: list[str]
    values: Floats  # (members, modules)

    def turned(self) -> "Weights":
        return Weights(self.source, self.modules, self.members, self.values.T)


def is_matrix(table: Table) -> bool:
    return (
        table.width > 1
        and len(table) > 0
        and all(map(table.is_numeric, range(1, min(table.width, 30))))
    )


def _weights(table: Table) -> Weights:
    names = table.text(0)
    if not (table.has_header and all(names) and table.width > 1):
        raise GpuvisError(
            f"{table.path} needs names for its columns in the first row, and for its rows in"
            " column 1."
        )

    values = table.matrix(range(1, table.width))
    if missing := np.count_nonzero(~np.isfinite(values)):
        note(f"{table.path.name}: {missing:,} missing or infinite weights count as 0.")

    return Weights(
        table.path.name, names, table.names[1:], np.where(np.isfinite(values), values, 0)
    )


def _oriented(genes: Weights, experiments: Weights) -> tuple[Weights, Weights]:
    pairs = [
        (one, other)
        for one in (genes, genes.turned())
        for other in (experiments.turned(), experiments)
    ]
    first, second = max(pairs, key=lambda pair: len({*pair[0].modules} & {*pair[1].modules}))

    # Modules by few names, and then many names by modules, are the usual two matrices in the other
    # order.
    swapped = (
        first is not genes and second is experiments and len(first.members) < len(second.members)
    )
    genes, experiments = (second, first) if swapped else (first, second)
    if absent := [name for name in genes.modules if name not in experiments.modules]:
        raise GpuvisError(
            f"{experiments.source} has no weights for {len(absent):,} modules of {genes.source}:"
            f" {some(absent)}.\nThe two matrices are joined by module name; give them the same"
            " names."
        )
    return genes, experiments


def _is_sparse(values: Floats) -> bool:
    """ISA and membership matrices are thresholded already."""
    return bool(2 * np.count_nonzero(values) <= values.size or np.isin(values, (0, 1)).all())


def _gene_thresholds(
    genes: Weights, stated: Sequence[tuple[str, list[Module]]], given: float | None
) -> Floats:
    if given is not None:
        return np.full(len(genes.modules), given)
    found = {}
    for source, modules in stated:
        for module in modules:
            for cell in (
                cell for title, cell in module.details.items() if heading(title) == "threshold"
            ):
                try:
                    found[module.name] = float(cell.replace(",", "."))
                except ValueError:
                    raise GpuvisError(
                        f"{source}: the threshold of {module.name}, {cell!r}, is no number."
                    ) from None

    sparse = _is_sparse(genes.values)
    own = np.zeros(len(genes.modules)) if sparse else _GENE_DEVIATIONS * genes.values.std(axis=0)
    if lacking := [name for name in genes.modules if name not in found]:
        rule = (
            "is not 0"
            if sparse
            else f"is further from 0 than {_GENE_DEVIATIONS} standard deviations"
        )
        note(
            f"{len(lacking):,} modules have no threshold, so a gene belongs to one if its weight"
            f" {rule}. Set --weight-threshold, or give a column 'threshold' in --module-properties."
        )

    return np.array(
        [found.get(name, fallback) for name, fallback in zip(genes.modules, own, strict=True)]
    )


def _active(experiments: Weights, deviations: float) -> tuple[Bools, str]:
    values = experiments.values
    if _is_sparse(values):
        note(f"{experiments.source}: an experiment belongs to a module if its weight is not 0.")
        return values != 0, ""
    distance = np.abs(values - np.median(values, axis=0))
    active = distance > deviations * values.std(axis=0)
    active |= (distance == distance.max(axis=0)) & (distance > 0)
    return (
        active,
        f"activity more than {deviations:g} SD from the module's median, or else the furthest",
    )


def read_weights(
    tables: Sequence[Table], stated: Sequence[tuple[str, list[Module]]], settings: ModulesSettings
) -> Found:
    """Read the gene weights, and the experiment weights if there is a second table."""
    genes = _weights(tables[0])
    found = Found(weighted=True)
    active: dict[str, list[str]] = {}
    if len(tables) > 1:
        genes, experiments = _oriented(genes, _weights(tables[1]))
        inside, found.experiment_rule = _active(experiments, settings.activity_threshold)
        for name, column in zip(experiments.modules, inside.T, strict=True):
            active[name] = [experiments.members[row] for row in np.flatnonzero(column)]
        found.experiments.append(Sheet(experiments.source, experiments.members, complete=True))
        note(
            f"{genes.source} was read as the weights of genes, and {experiments.source} as those of"
            " experiments."
        )

    member = np.abs(genes.values) > _gene_thresholds(genes, stated, settings.weight_threshold)
    for name, column in zip(genes.modules, member.T, strict=True):
        found.modules.append(
            Module(
                name, [genes.members[row] for row in np.flatnonzero(column)], active.get(name, ())
            )
        )

    found.genes.append(Sheet(genes.source, genes.members, complete=True))
    return found


def is_thresholded(table: Table) -> bool:
    return _is_sparse(np.nan_to_num(table.matrix(range(1, table.width))))
