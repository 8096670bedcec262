"""Everything that is derived from the modules and the settings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.enrichment.sets import marks
from gpuvis.errors import some
from gpuvis.feedback import note
from gpuvis.modules.analysis.activity import (
    Activity,
    Columns,
    activity_of,
    arranged_columns,
    groupings,
    telling_grouping,
)
from gpuvis.modules.analysis.colouring import assign_shades, module_inks
from gpuvis.modules.analysis.enrichment import Finding, enriched
from gpuvis.modules.analysis.expression import Scaled, levels_of
from gpuvis.modules.analysis.families import Families, FamilyRows, Relations, group_into_families
from gpuvis.modules.analysis.layout import placement
from gpuvis.modules.analysis.layout.arrangement import Arrangement
from gpuvis.modules.analysis.layout.optimal import search
from gpuvis.modules.analysis.scores import Gradient, ranked, with_thresholds
from gpuvis.modules.analysis.selection import Shown, narrow
from gpuvis.modules.data import ModuleData, Names, Property
from gpuvis.modules.settings import ModulesSettings
from gpuvis.view.derived import derived, improving
from gpuvis.view.workspace import Workspace

# What a panel depends on if it shows `arrangement`.
LAYOUT = ("layout", "shown", "optimal", "custom", "spanned")

_LISTS = {
    "regulator": "regulators",
    "gene class": "gene-classes",
    "experiment class": "experiment-classes",
}


class Analysis(Workspace[ModuleData, ModulesSettings]):
    _spanning: tuple[Arrangement, Columns, Arrangement] | None = None

    @derived("score_threshold", "p_threshold", "thresholds")
    def scored(self) -> list[Property]:
        """The gene properties, with the thresholds in force."""
        return with_thresholds(self.data.genes, self.settings)

    @derived("select", "regulator", "overlapping", "overlap", "filters", "gene_sets", "scored")
    def candidates(self) -> Shown:
        """What the selection and the filters leave. The focus narrows it further."""
        return narrow(self.data, self.scored, self.settings)

    @derived("candidates", "focus", "family", "neighbours", "family_count", "normalise")
    def shown(self) -> Shown:
        settings = self.settings
        index = self.data.index
        if settings.family:
            centre = self.families.relatives(int(index.require([settings.family])[0]))
        elif settings.focus:
            centre = index.require([settings.focus])
        else:
            return self.candidates

        near = self.relations.neighbours(centre, self.candidates.place >= 0, settings.neighbours)
        return self.candidates.only(np.concatenate([centre, near]))

    @derived("normalise")
    def module_activity(self) -> Activity | None:
        return activity_of(self.data, self.z_scores if self.data.activities is None else None)

    @derived("normalise")
    def relations(self) -> Relations:
        profiles = self.module_activity.values if self.module_activity else self.data.gene_weights
        return Relations(self.data.genes.members, profiles)

    @derived("normalise", "family_count")
    def families(self) -> Families:
        return group_into_families(self.relations, self.settings.family_count)

    @derived("families", "candidates")
    def module_rows(self) -> FamilyRows:
        return FamilyRows.of(self.families, self.candidates.place >= 0)

    @derived("split_by", "normalise")
    def grouping(self) -> str:
        """The column of classes that splits the experiments, or "" for none."""
        side = self.data.experiments
        wanted = self.settings.split_by
        if not wanted:
            return telling_grouping(self.module_activity, side) if self.module_activity else ""
        if wanted == "none":
            return ""
        choices = Names("column of experiment classes", [*groupings(side), "none"])
        return choices.names[choices.require([wanted])[0]]

    @derived("families", "grouping")
    def condition_columns(self) -> Columns | None:
        if self.module_activity is None:
            return None
        rows = self.families.members.items
        return arranged_columns(self.module_activity, rows, self.data.experiments, self.grouping)

    @derived("heatmap", "gene_sets", "split_by", "family_count", "normalise")
    def spanned(self) -> Columns | None:
        """The experiments, in order, if modules without any are drawn over expression."""
        data = self.data
        biclusters = data.has_experiments and not self.settings.gene_sets
        if biclusters or not self.settings.heatmap or data.expression is None:
            return None
        assert self.module_activity and self.condition_columns
        columns = self.condition_columns
        ordered = self.module_activity.experiments[columns.order]
        measured = data.expression.columns >= 0

        # Activities from the source may cover other experiments than expression does.
        before = np.concatenate([[0], np.cumsum(measured[ordered])])
        order = np.concatenate(
            [ordered[measured[ordered]], np.setdiff1d(np.flatnonzero(measured), ordered)]
        )
        return Columns(order, before[columns.edges], columns.names)

    @derived("shown")
    def lanes(self) -> Ints:
        """A lane for each shown module, which only modules with no gene in common share."""
        genes = self.shown.genes
        lanes = np.full(len(genes), -1, np.int64)
        for place in range(len(genes)):
            taken = lanes[genes.shared(genes[place]) > 0]
            lanes[place] = np.setdiff1d(np.arange(len(taken) + 1), taken)[0]
        return lanes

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
        settings = self.settings
        known = self.data.searched
        as_searched = (
            not (self.pinned or settings.seed or settings.filters) and settings.effort == 1
        )
        if (
            known
            and as_searched
            and len(self.shown.modules) == self.shown.among
            and self.shown.experiments
        ):
            return iter([Arrangement.of(self.shown.genes, self.shown.experiments, *known)])
        return search(self.by_order_score, self.pinned, settings.seed, settings.effort)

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
        layout = self.laid_out(self.settings.layout)
        if (spanned := self.spanned) is None:
            return layout

        # This is no analysis of its own, since naming every layout as its input would compute all.
        known = self._spanning
        if known is None or known[0] is not layout or known[1] is not spanned:
            assert self.z_scores
            parts = [
                self.z_scores.by_likeness(part, spanned.order) for part in layout.rows.stretches()
            ]
            across = layout.across(
                np.concatenate(parts), spanned.order, len(self.data.experiments.names)
            )
            known = self._spanning = layout, spanned, across
        return known[2]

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
    def of_interest(self) -> int | None:
        """The module of interest or, until one is chosen, the first that is shown."""
        if self.settings.module:
            return self.data.index.find(self.settings.module)
        return int(self.shown.modules[0]) if len(self.shown.modules) else None

    @derived()
    def shades(self) -> Ints:
        return assign_shades(self.data.genes.members, self.data.experiments.members)

    @derived("theme")
    def inks(self) -> list[str]:
        return module_inks(self.data.modules, self.shades, self.settings.theme == "dark")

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

    @derived("shown", "spanned", "experiment_findings")
    def experiment_rows(self) -> list[Property]:
        """The classes of the shown experiments: the enriched first, then the most frequent."""
        if self.shown.experiments is not None:
            shown = self.shown.experiments.items
        elif self.spanned is not None:
            shown = self.spanned.order
        else:
            return []

        best = {
            one.property: one.p
            for one in self.experiment_findings[::-1]
            if self.shown.place[one.module] >= 0
        }
        marked = marks(shown, len(self.data.experiments.names))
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

    @derived("normalise")
    def z_scores(self) -> Scaled | None:
        if (measured := self.data.expression) is None:
            return None
        return Scaled(measured, levels_of(measured.matrix, self.settings.normalise), "z-score")

    @derived("z_scores", "scaling")
    def scaled(self) -> Scaled | None:
        return self.z_scores and replace(self.z_scores, scaling=self.settings.scaling)

    @derived("scaled", "of_interest")
    def profile(self) -> tuple[Floats, Floats] | None:
        """The mean and standard deviation of the genes of the module of interest, by experiment."""
        if self.scaled is None or self.of_interest is None:
            return None
        return self.scaled.profile(self.data.genes.members[self.of_interest])
