"""Everything that is derived from the modules and the settings."""

from collections.abc import Iterator

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.enrichment.sets import marks
from gpuvis.errors import some
from gpuvis.feedback import note
from gpuvis.modules.analysis.colouring import assign_shades
from gpuvis.modules.analysis.enrichment import Finding, enriched
from gpuvis.modules.analysis.expression import Scaled
from gpuvis.modules.analysis.layout import placement
from gpuvis.modules.analysis.layout.arrangement import Arrangement
from gpuvis.modules.analysis.layout.optimal import search
from gpuvis.modules.analysis.scores import Gradient, ranked, with_thresholds
from gpuvis.modules.analysis.selection import Shown, narrow
from gpuvis.modules.data import ModuleData, Property
from gpuvis.modules.settings import ModulesSettings
from gpuvis.view.derived import derived, improving
from gpuvis.view.workspace import Workspace

# What a panel depends on if it shows `arrangement`.
LAYOUT = ("layout", "shown", "optimal", "custom")

_LISTS = {
    "regulator": "regulators",
    "gene class": "gene-classes",
    "experiment class": "experiment-classes",
}


class Analysis(Workspace[ModuleData, ModulesSettings]):
    @derived("score_threshold", "p_threshold", "thresholds")
    def scored(self) -> list[Property]:
        """The gene properties, with the thresholds in force."""
        return with_thresholds(self.data.genes, self.settings)

    @derived("select", "regulator", "overlapping", "overlap", "filters", "gene_sets", "scored")
    def shown(self) -> Shown:
        return narrow(self.data, self.scored, self.settings)

    @derived("shown", "pin")
    def pinned(self) -> list[int]:
        return self.shown.places(self.data.index.require(self.settings.pin))

    def _placed(self, sequence: list[int]) -> Arrangement:
        layout = placement.placed(self.shown.genes, self.shown.experiments, sequence, self.pinned)
        split = [self.module_name(place) for place in self.pinned if layout.rectangles[place] > 1]
        if split:
            note(
                "No order keeps all pinned modules whole. The earlier pins win, which splits"
                f" {some(split)}."
            )
        return layout

    @derived("shown")
    def as_given(self) -> Arrangement:
        return placement.as_given(self.shown.genes, self.shown.experiments)

    @derived("pinned")
    def by_overlap_index(self) -> Arrangement:
        return self._placed(placement.by_overlap_index(self.shown.genes, self.shown.experiments))

    @derived("pinned")
    def by_order_score(self) -> Arrangement:
        return self._placed(placement.by_order_score(self.shown.genes, self.shown.experiments))

    @derived("pinned", "order")
    def custom(self) -> Arrangement:
        first = self.shown.places(self.data.index.require(self.settings.order))
        return self._placed(list(dict.fromkeys([*first, *range(len(self.shown.modules))])))

    @improving("by_order_score", "seed", "effort")
    def optimal(self) -> Iterator[Arrangement]:
        return search(self.by_order_score, self.pinned, self.settings.seed, self.settings.effort)

    def laid_out(self, name: str) -> Arrangement:
        """Return one layout, computing no other."""
        attribute = {
            "input": "as_given",
            "overlap-index": "by_overlap_index",
            "order-score": "by_order_score",
        }
        layout: Arrangement = getattr(self, attribute.get(name, name))
        return layout

    @property
    def arrangement(self) -> Arrangement:
        return self.laid_out(self.settings.layout)

    def layouts(self) -> dict[str, Arrangement]:
        """Return the layouts to compare, by name."""
        names = ["input", "overlap-index", "order-score"]
        if self.settings.order or self.settings.layout == "custom":
            names.append("custom")
        return {name: self.laid_out(name) for name in (*names, "optimal")}

    def module_name(self, place: int) -> str:
        """Return the name of a module by its position among the shown ones."""
        return self.data.modules[self.shown.modules[place]].name

    def place_of(self, name: str) -> int:
        """Return a module's position among the shown ones, or -1."""
        module = self.data.index.find(name) if name else -1
        return int(self.shown.place[module]) if module >= 0 else -1

    @derived("module", "shown")
    def focus(self) -> int | None:
        """The module of interest or, until one is chosen, the first that is shown."""
        if self.settings.module:
            return self.data.index.find(self.settings.module)
        return int(self.shown.modules[0]) if len(self.shown.modules) else None

    @derived()
    def shades(self) -> Ints:
        return assign_shades(self.data.genes.members, self.data.experiments.members)

    @derived()
    def gradient(self) -> Gradient:
        return Gradient.of(self.data.genes.properties)

    @derived("shown", "scored", "property_order")
    def gene_columns(self) -> list[Property]:
        """The gene properties to draw, in order."""
        genes = self.shown.genes
        modules = [self.data.modules[module] for module in self.shown.modules]
        marked = marks(genes.items, genes.universe)
        return ranked(self.scored, self.gradient, marked, modules, self.settings.property_order)

    @derived("shown", "experiment_findings")
    def experiment_rows(self) -> list[Property]:
        """The classes of the shown experiments: the enriched first, then the most frequent."""
        if (experiments := self.shown.experiments) is None:
            return []
        best = {
            one.property: one.p
            for one in self.experiment_findings[::-1]
            if self.shown.place[one.module] >= 0
        }
        marked = marks(experiments.items, experiments.universe)
        counts = {
            one: np.count_nonzero(marked[one.hits()]) for one in self.data.experiments.properties
        }
        return sorted(filter(counts.get, counts), key=lambda one: (best.get(one, 1), -counts[one]))

    @derived("scored", "background", "fdr")
    def gene_findings(self) -> list[Finding]:
        return enriched(
            self.data.modules,
            self.data.genes,
            self.scored,
            self.settings.background,
            self.settings.fdr,
        )

    @derived("background", "fdr")
    def experiment_findings(self) -> list[Finding]:
        side = self.data.experiments
        return enriched(
            self.data.modules, side, side.properties, self.settings.background, self.settings.fdr
        )

    @derived("gene_findings", "experiment_findings")
    def findings(self) -> list[Finding]:
        """What is enriched in the modules as read: unassigned regulators first, then by p-value."""
        return sorted(
            [*self.gene_findings, *self.experiment_findings],
            key=lambda one: (not one.is_discovery(), one.p),
        )

    @derived("findings", "shown")
    def shown_findings(self) -> list[Finding]:
        place = self.shown.place.tolist()
        return [finding for finding in self.findings if place[finding.module] >= 0]

    @derived("shown_findings", "listed")
    def listed_findings(self) -> list[Finding]:
        listed = self.settings.listed
        if listed == "unassigned":
            return [
                one for one in self.shown_findings if one.family == "regulator" and not one.assigned
            ]
        return [
            finding for finding in self.shown_findings if listed in ("all", _LISTS[finding.family])
        ]

    @derived("scaling")
    def scaled(self) -> Scaled | None:
        return Scaled(self.data.expression, self.settings.scaling) if self.data.expression else None

    @derived("scaled", "focus")
    def profile(self) -> tuple[Floats, Floats] | None:
        """The mean and standard deviation of the genes of the module in focus, by experiment."""
        if self.scaled is None or self.focus is None:
            return None
        return self.scaled.profile(self.data.genes.members[self.focus])
