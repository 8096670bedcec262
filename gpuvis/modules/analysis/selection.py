"""What is shown: the selected modules, narrowed by one filter after another."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuvis.arrays import Bools, Ints
from gpuvis.enrichment.sets import Sets, marks, ranks
from gpuvis.modules.analysis.layout.placement import module_sizes
from gpuvis.modules.data import ModuleData, Property, Side
from gpuvis.modules.settings import Filter, ModulesSettings


@dataclass(frozen=True, eq=False)
class Shown:
    """Some of the data's modules, with the members that the filters left them.

    Gene sets have no `experiments`.
    """

    modules: Ints
    genes: Sets
    experiments: Sets | None
    among: int

    @cached_property
    def place(self) -> Ints:
        """For each module of the data, its position among the shown ones, or -1."""
        return ranks(self.modules, self.among)

    def only(self, modules: Ints) -> "Shown":
        """Keep those that are among these modules."""
        kept = np.flatnonzero(np.isin(self.modules, modules))
        experiments = None if self.experiments is None else self.experiments.take(kept)
        return Shown(self.modules[kept], self.genes.take(kept), experiments, self.among)

    def experiments_of(self, place: int) -> Ints:
        return np.zeros(0, np.int64) if self.experiments is None else self.experiments[place]

    def places(self, modules: Ints) -> list[int]:
        """Return the positions of those of these modules that are shown, each once."""
        return [place for place in dict.fromkeys(self.place[modules].tolist()) if place >= 0]


def overlapping(data: ModuleData, module: int, sharing: str) -> Bools:
    """Mark a module, and those with which it shares `genes`, `experiments` or `both`."""
    marked = np.ones(len(data.modules), bool)
    for side in (data.genes, data.experiments):
        if sharing in ("both", f"{side.kind}s"):
            marked &= side.members.shared(side.members[module]) > 0
    marked[module] = True
    return marked


def selected(data: ModuleData, settings: ModulesSettings) -> Bools:
    """Mark the modules that meet every kind of selection that is in use."""
    marked = np.ones(len(data.modules), bool)
    if settings.select:
        marked &= marks(data.index.require(settings.select), len(marked))
    if settings.regulator:
        wanted = {
            data.assigned.names[at].casefold() for at in data.assigned.require(settings.regulator)
        }
        marked &= [
            any(name.casefold() in wanted for name in module.assigned) for module in data.modules
        ]
    if settings.overlapping:
        sharing = settings.overlap if data.has_experiments and not settings.gene_sets else "genes"
        marked &= overlapping(data, int(data.index.require([settings.overlapping])[0]), sharing)
    return marked


def _holders(side: Side, properties: Sequence[Property], names: Sequence[str]) -> list[Bools]:
    return [
        marks(properties[at].hits(), len(side.names)) for at in side.property_index.require(names)
    ]


def _verdict(
    data: ModuleData, scored: Sequence[Property], step: Filter, genes: Sets, experiments: Sets
) -> Bools:
    """Mark the genes, experiments or modules, whichever the rule is about, that pass it."""
    match step.rule:
        case "gene-property":
            return np.any(_holders(data.genes, scored, step.names), axis=0)
        case "gene-list":
            return marks(data.genes.require_genes(step.names), genes.universe)
        case "experiment-class":
            return np.any(
                _holders(data.experiments, data.experiments.properties, step.names), axis=0
            )
        case "has-gene":
            return genes.shared(data.genes.require_genes(step.names)) > 0
        case "has-experiment":
            return experiments.shared(data.experiments.index.require(step.names)) > 0
        case "all-genes":
            counts = [genes.count(holders) for holders in _holders(data.genes, scored, step.names)]
            return (np.max(counts, axis=0) == genes.sizes) & (genes.sizes > 0)
    size = module_sizes(genes, experiments if data.has_experiments else None)
    count = {"genes": genes.sizes, "experiments": experiments.sizes, "size": size}[step.rule]
    return (count >= (step.least or 0)) & (count <= (np.inf if step.most is None else step.most))


def narrow(data: ModuleData, scored: Sequence[Property], settings: ModulesSettings) -> Shown:
    """Apply the selection, then each filter to what is left.

    A module that loses all its genes or experiments goes.
    """
    modules = np.flatnonzero(selected(data, settings))
    genes = data.genes.members.take(modules)
    experiments = data.experiments.members.take(modules)
    for step in filter(Filter.is_stated, settings.filters):
        passed = _verdict(data, scored, step, genes, experiments) != step.invert
        if step.rule in ("gene-property", "gene-list"):
            genes = genes.within(passed)
            passed = genes.sizes > 0
        elif step.rule == "experiment-class":
            experiments = experiments.within(passed)
            passed = experiments.sizes > 0
        kept = np.flatnonzero(passed)
        modules = modules[kept]
        genes = genes.take(kept)
        experiments = experiments.take(kept)

    biclusters = data.has_experiments and not settings.gene_sets
    return Shown(modules, genes, experiments if biclusters else None, len(data.modules))
