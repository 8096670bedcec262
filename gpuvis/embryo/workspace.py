"""The embryo workspace: gene expression cell by cell, after PointCloudXplore by Rübel et al."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpuvis.arrays import Array
from gpuvis.embryo import consistency, report
from gpuvis.embryo.analysis import defaults
from gpuvis.embryo.analysis.brushes.edit import range_of
from gpuvis.embryo.analysis.brushes.rules import NONE, Compare, Rule, leaves, spell
from gpuvis.embryo.analysis.hues import stained
from gpuvis.embryo.analysis.inside import Analysis
from gpuvis.embryo.analysis.sections import stacked
from gpuvis.embryo.analysis.shape import FEWEST_FOR_A_VOLUME
from gpuvis.embryo.analysis.statistics import band
from gpuvis.embryo.data import BODY_POSITIONS, POSITIONS, Embryo
from gpuvis.embryo.hints import hint
from gpuvis.embryo.settings import AXIS_LINK, MOST_AXES, MOST_GENES, Brush, EmbryoSettings
from gpuvis.enrichment.gene_sets import read_gene_sets
from gpuvis.errors import GpuvisError, counted
from gpuvis.files.write import Columns
from gpuvis.view.layout import Layout, column, row
from gpuvis.view.settings import Item
from gpuvis.view.workspace import Hint, Source, Timeline, action

_SECONDS_PER_AXIS = 0.5  # of the animated trace


class EmbryoWorkspace(Analysis):
    name = "embryo"
    settings_type = EmbryoSettings
    shares_genes = True

    @classmethod
    def recognise(cls, paths: Sequence[Path]) -> float:
        from gpuvis.embryo.read import recognise

        return recognise(paths)

    def read(self, sources: Sequence[Source], settings: EmbryoSettings) -> Embryo:
        if sources:
            from gpuvis.embryo.read import read_embryo

            embryo = stacked(read_embryo(sources, settings))
        else:
            from gpuvis.embryo.sample import blastoderm, organs

            embryo = organs() if settings.sample == "organs" else blastoderm()

        others = {name: other for other, name in embryo.aliases.items()}
        ids = [others.get(gene, gene) for gene in embryo.genes]
        return replace(embryo, gene_sets=read_gene_sets(settings.gmt, ids, embryo.genes))

    def summary(self) -> str:
        data = self.data
        parts = [counted(len(data.fullest), "cell"), counted(len(data.genes), "gene")]
        if len(data.clouds) > 1:
            parts.append(counted(len(data.clouds), "time"))
        sizes = ", ".join(parts)
        return sizes if self.sources else f"{data.source.capitalize()}: {sizes}"

    def defaults(self) -> dict[str, Any]:
        data = self.data
        settings = self.settings
        genes, axes = self._opening_genes_and_axes()
        opacity = 0.12 * (6000 / len(data.fullest)) ** 0.35
        return {
            "genes": genes,
            "stains": stained(genes, (), settings.colours),
            "axes": axes,
            "cohort": data.fullest_index,
            "line_opacity": round(min(0.7, max(0.05, opacity)), 2),
            "dna": defaults.dna_stain(data),
            "layer": data.layer,
            "surface_base": "dorsal" if self.solid else "unrolled",
            "colour_by": self._opening_category(genes),
            "brushes": consistency.cluster_brushes(settings.clusters),
            **self.opening_slice(),
        }

    def _opening_genes_and_axes(self) -> tuple[list[str], list[str]]:
        data = self.data
        given = list(self.settings.genes or [stain.gene for stain in self.settings.stains])
        further = defaults.classic_axes(data, self.solid)
        classic = defaults.is_blastoderm(data, self.solid) and len(further) >= defaults.AXES
        patterns = [] if classic or (given and self.settings.axes) else self.opening_patterns()

        expression = self.times[data.fullest_index]
        genes = given or defaults.opening_genes(data, expression, patterns, self.solid)
        first = genes if self.settings.genes or self.solid else genes[:2]
        further += [pattern.gene for pattern in patterns]
        return genes, defaults.opening_axes(data, [*first, *self._genes_in_rules()], further)

    def _opening_category(self, genes: Sequence[str]) -> str:
        """Return the category whose labels are hidden or isolated, or any for want of genes."""
        categories = self.data.fullest.categories
        named = {*self.settings.hidden, *self.settings.only}.difference(genes)
        for name, category in categories.items():
            if named.intersection(category.labels):
                return name
        return "" if genes else defaults.tissue_category(self.data) or next(iter(categories), "")

    def _genes_in_rules(self) -> list[str]:
        from gpuvis.embryo.analysis.brushes.parse import parse

        columns = {*self.data.columns, *self.data.aliases}
        names = {*columns, *POSITIONS, *BODY_POSITIONS.values()}
        found = []
        for brush in self.settings.brushes:
            try:
                terms = leaves(parse(brush.rule, names, {}))
            # `check` reads it again with every name, and reports what is wrong then.
            except GpuvisError:
                continue
            found += [term.name for term in terms if isinstance(term, Compare)]
        return [name for name in found if name in columns][:MOST_GENES]

    def check(self, changed: frozenset[str]) -> None:
        if any(
            name.partition(".")[0] not in ("zoom", "cameras", "hovered", "phase")
            for name in changed
        ):
            consistency.check_analysis(self)
            consistency.check_names(self)
            consistency.check_brushes(self)
            consistency.check_legend(self)

    def adjust(self, changes: dict[str, Any]) -> dict[str, Any]:
        return consistency.follow(self.settings, changes)

    def hint(self, name: str, item: Item | None = None) -> Hint:
        return hint(self, name, item)

    def timeline(self) -> Timeline | None:
        clouds = self.data.clouds
        if len(clouds) < 2:
            return None
        return Timeline("cohort", len(clouds), lambda step: clouds[step].time)

    def poll(self) -> None:
        super().poll()
        if self.settings.animate and self.settings.cell is not None:
            self.update(
                phase=time.monotonic() / _SECONDS_PER_AXIS / max(1, len(self.settings.axes)) % 1
            )

    def pages(self) -> dict[str, Layout]:
        kind = self.fullest_surface.kind
        data = self.data
        has_volume = self.solid and len(data.fullest) >= FEWEST_FOR_A_VOLUME
        has_volume &= not data.stacked_here
        overview = {"shell": "unrolled", "solid": "dorsal-ventral", "flat": "profiles"}[kind]
        if data.stacked_here:
            overview = "genes"

        top = row("embryo", overview, weights=(8, 5))
        pages: dict[str, Layout] = {"Embryo": column(top, "parallel", weights=(3, 2))}
        if has_volume and self.settings.see_through:
            beside: Layout = column("slice", "genes", weights=(5, 4))
            if not data.genes:
                beside = column("tissues", "slice") if data.fullest.categories else "slice"

            pages["Embryo"] = row("embryo", beside, weights=(8, 5))
        if has_volume:
            tissues = column("tissues", "volumes", weights=(5, 3))
            pages["Volume"] = row("volume", tissues, weights=(6, 5)) if data.genes else tissues
        if self.solid:
            pages["Slice"] = row("slice-3d", "slice")
        if kind != "flat":
            lengthwise = row("left-right", "dorsal-ventral")
            pages["Sides"] = column(lengthwise, row("anterior-posterior", "cell"), weights=(3, 2))

        beside_surfaces = "cell" if kind == "flat" else "profiles"
        pages["Surfaces"] = row("surfaces", beside_surfaces, weights=(7, 4))
        brushes = column("embryo", "brushes", weights=(3, 2))
        pages["Parallel 3D"] = row("parallel-3d", brushes, weights=(7, 4))
        lists = row("brushes", "ranking", *(["enrichment"] if self.settings.gmt else []))
        pages["Brushes"] = column(row("embryo", "scatter", weights=(4, 3)), lists, weights=(5, 3))
        if len(data.genes) > 1:
            top = row("embryo", "genes", "similar", weights=(2, 1, 1))
            pages["Genes"] = column(top, "parallel", weights=(3, 2))
        return pages

    def results(self, size: tuple[int, int]) -> dict[str, Any]:
        return report.results(self)

    def tables(self) -> dict[str, Columns]:
        return report.tables(self)

    def files(self) -> dict[str, Callable[[Path], None]]:
        return report.files(self)

    def selections(self) -> dict[str, Array]:
        return {brush.name: self.cloud.rows[brush.mask] for brush in self.brushed}

    def selected_genes(self) -> list[str]:
        return [gene for gene in self.settings.genes if gene in self.data.genes]

    def receive_genes(self, genes: Sequence[str]) -> int:
        exact = {**self.data.aliases, **{gene: gene for gene in self.data.genes}}
        loose = {name.lower(): gene for name, gene in exact.items()}
        matches = (exact.get(gene) or loose.get(gene.lower()) for gene in genes)
        found = list(dict.fromkeys(filter(None, matches)))
        if found:
            axes = defaults.opening_axes(self.data, found[:MOST_AXES], self.settings.axes)
            self.update(genes=found[:MOST_GENES], axes=axes, colour_by="")
        return len(found)

    def toggle_entry(self, name: str) -> None:
        """Hide an entry of the legend, or show it again."""
        hidden = self.settings.hidden
        only = self.settings.only
        if name in hidden:
            self.update(hidden=[other for other in hidden if other != name])
        elif name in only:
            self.update(only=[other for other in only if other != name])
        elif only and (name in self.hidden_entries or name not in self.legend_names):
            self.update(only=[*only, name])
        else:
            self.update(hidden=[*hidden, name])

    def isolate_entry(self, name: str) -> None:
        """Show this entry's cells alone or, if they are alone already, all cells again."""
        self.update(hidden=[], only=[] if self.settings.only == (name,) else [name])

    def edit_brush(self, change: Callable[[Rule], Rule]) -> None:
        """Change the rule of the brush being edited. If there is none, start one."""
        edited = self.edited
        brushes = list(self.settings.brushes)
        rule = change(edited.rule if edited else NONE)
        text = "" if rule == NONE else spell(rule)
        if edited:
            index = [brush.name for brush in self.brushed].index(edited.name)
            brushes[index] = brushes[index].replace(rule=text, shown=True)
        elif text:
            brushes.append(Brush(rule=text))
        self.update(brushes=brushes)

    @action("New brush", "Brushes", "Start an empty brush for the next gestures.")
    def new_brush(self) -> None:
        self.update(brushes=[*self.settings.brushes, Brush()])

    @action("Remove the brush", "Brushes", "Remove the brush being edited.")
    def remove_brush(self) -> None:
        brushes = zip(self.settings.brushes, self.brushed, strict=True)
        self.update(brushes=[given for given, brush in brushes if brush is not self.edited])

    @action(
        "Zoom to the brush",
        "Parallel coordinates",
        "Stretch the brush's range on each axis to the whole axis.",
    )
    def zoom_to_brush(self) -> None:
        if not (self.edited and self.edited.cells):
            raise GpuvisError(
                "There is no brush with cells to zoom to. Drag along an axis to make one."
            )

        zoom = dict(self.settings.zoom)
        for gene in self.settings.axes:
            least, most, _, _ = band(self.channels[gene][self.edited.mask])
            margin = self.channels.spread(gene).step / 2
            least -= margin
            most += margin
            low, high = range_of(self.edited.rule, gene)
            if most > least:
                zoom[AXIS_LINK + gene] = (
                    least if low is None else min(low, least),
                    most if high is None else max(high, most),
                )
        self.update(zoom=zoom)

    @action("Zoom out", "Parallel coordinates", "Show the whole range on every axis.")
    def zoom_out(self) -> None:
        self.update(
            zoom={
                link: span
                for link, span in self.settings.zoom.items()
                if not link.startswith(AXIS_LINK)
            }
        )
