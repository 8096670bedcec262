"""Modules from weight matrices, as of iModulons, cNMF, FABIA and ISA; and modules' activities."""

import re
from collections.abc import Sequence

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note
from gpuvis.files.modules.results import Module, Weights
from gpuvis.files.roles.kinds import plain_heading
from gpuvis.modules.read.found import Found, Sheet
from gpuvis.modules.settings import ModulesSettings

_GENE_DEVIATIONS = 3
_FEWEST_GENES_ACROSS = 200  # columns, before a matrix is thought to be modules by genes

# What programs add to a module's name: MEblue, Usage_3, Sox2(+), Sox2_extended (25g).
_AFFIXES = re.compile(r"^(ME|Usage_)|( \(\d+g\)|_?\(\+\)|\.\.\.)$")


def _bare(name: str) -> str:
    return plain_heading(_AFFIXES.sub("", name).replace("(-)", "minus"))


def as_activities(matrix: Weights, modules: Sequence[Module]) -> Weights | None:
    """Return a matrix as experiments by modules, if one of its sides names mostly these modules."""
    names = {_bare(module.name): module.name for module in modules}
    genes = {gene for module in modules for gene in module.genes}
    for turn in (matrix, matrix.turned()):
        known = [at for at, name in enumerate(turn.modules) if _bare(name) in names]
        of_genes = 2 * len(genes.intersection(turn.members)) > min(len(genes), len(turn.members))
        if 2 * len(known) > len(turn.modules) and not of_genes:
            note(f"{matrix.source} was read as the activity of {len(known):,} modules.")
            matched = [names[_bare(turn.modules[at])] for at in known]
            return Weights(turn.source, turn.members, matched, turn.values[:, known])
    return None


def _finite(weights: Weights) -> Weights:
    if missing := np.count_nonzero(~np.isfinite(weights.values)):
        note(f"{weights.source}: {missing:,} missing or infinite weights count as 0.")
    return weights._replace(values=np.where(np.isfinite(weights.values), weights.values, 0))


def oriented(matrices: Sequence[Weights]) -> tuple[Weights, Weights | None]:
    """Return one or two bare matrices as the weights of genes, and of experiments."""
    genes = matrices[0]
    if len(matrices) > 1:
        genes, experiments = _oriented(genes, matrices[1])
        note(
            f"{genes.source} was read as the weights of genes, and {experiments.source} as those of"
            " experiments."
        )
        return genes, experiments

    if len(genes.modules) > max(_FEWEST_GENES_ACROSS, 2 * len(genes.members)):
        note(f"{genes.source} was read as modules by genes, since it is wider than long.")
        genes = genes.turned()
    return genes, None


def _oriented(genes: Weights, experiments: Weights) -> tuple[Weights, Weights]:
    pairs = [
        (one, other)
        for one in (genes, genes.turned())
        for other in (experiments.turned(), experiments)
    ]
    first, second = max(pairs, key=lambda pair: len({*pair[0].modules} & {*pair[1].modules}))

    # Modules by few names, and then many names by modules, are the usual two matrices in the other
    # order.
    swapped = first is not genes and second is experiments
    swapped &= len(first.members) < len(second.members)
    return (second, first) if swapped else (first, second)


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
                cell
                for title, cell in module.details.items()
                if plain_heading(title) == "threshold"
            ):
                try:
                    found[module.name] = float(cell.replace(",", "."))
                except ValueError:
                    raise GpuvisError(
                        f"{source}: the threshold of {module.name}, {cell!r}, is no number."
                    ) from None

    sparse = _is_sparse(genes.values)
    own = np.zeros(len(genes.modules)) if sparse else _GENE_DEVIATIONS * genes.values.std(axis=0)
    lacking = [name for name in genes.modules if name not in found]
    if lacking and not is_membership(genes):
        rule = "is not 0"
        if not sparse:
            rule = f"is further from 0 than {_GENE_DEVIATIONS} standard deviations"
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


def _members(
    genes: Weights,
    stated: Sequence[tuple[str, list[Module]]],
    settings: ModulesSettings,
    usual_top: int | None,
) -> list[Ints]:
    """Return the rows of each module's genes."""
    top = settings.top_genes
    if top is None and settings.weight_threshold is None and usual_top:
        top = usual_top
        note(f"Each module has the {top:,} genes with its highest weights. See --top-genes.")
    if top:
        ranked = (np.argsort(-column, kind="stable")[:top] for column in genes.values.T)
        return [rows[column[rows] > 0] for rows, column in zip(ranked, genes.values.T, strict=True)]

    inside = np.abs(genes.values) > _gene_thresholds(genes, stated, settings.weight_threshold)
    return [np.flatnonzero(column) for column in inside.T]


def modules_of(
    genes: Weights,
    experiments: Weights | None,
    stated: Sequence[tuple[str, list[Module]]],
    settings: ModulesSettings,
    usual_top: int | None = None,
) -> Found:
    """Make modules of the genes' weights. With `usual_top`, they get no experiments."""
    genes = _finite(genes)
    found = Found(weighted=True, genes=[Sheet(genes.source, genes.members, complete=True)])
    active: dict[str, list[str]] = {}
    if experiments:
        if absent := [name for name in genes.modules if name not in experiments.modules]:
            raise GpuvisError(
                f"{experiments.source} has no weights for {len(absent):,} modules of"
                f" {genes.source}: {some(absent)}.\nThe two matrices are joined by module name;"
                " give them the same names."
            )
        experiments = _finite(experiments)
        found.activities.append(experiments)
    if experiments and not usual_top:
        inside, found.experiment_rule = _active(experiments, settings.activity_threshold)
        for name, column in zip(experiments.modules, inside.T, strict=True):
            active[name] = [experiments.members[row] for row in np.flatnonzero(column)]

    graded = not is_membership(genes)
    found.gene_weights = genes if graded else None
    for at, rows in enumerate(_members(genes, stated, settings, usual_top)):
        name = genes.modules[at]
        names = [genes.members[row] for row in rows]
        own = dict(zip(names, genes.values[rows, at].tolist(), strict=True)) if graded else {}
        found.modules.append(Module(name, names, active.get(name, ()), weights=own))
    return found


def is_membership(matrix: Weights) -> bool:
    return bool(np.isin(np.nan_to_num(matrix.values), (0, 1)).all())


def is_thresholded(matrix: Weights) -> bool:
    return _is_sparse(np.nan_to_num(matrix.values))
