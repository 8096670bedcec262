"""The embryo workspace: gene expression cell by cell, after PointCloudXplore by Rübel et al."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gpuvis.arrays import Array
from gpuvis.embryo import consistency, report
from gpuvis.embryo.analysis.brushes.edit import range_of
from gpuvis.embryo.analysis.brushes.rules import NONE, Compare, Rule, leaves, spell
from gpuvis.embryo.analysis.defaults import dna_stain, opening_axes, opening_genes
from gpuvis.embryo.analysis.derived import Analysis
from gpuvis.embryo.analysis.hues import stained
from gpuvis.embryo.analysis.statistics import band
from gpuvis.embryo.data import POSITIONS, Embryo
from gpuvis.embryo.hints import hint
from gpuvis.embryo.settings import MOST_AXES, MOST_GENES, Brush, EmbryoSettings
from gpuvis.errors import GpuvisError, counted
from gpuvis.files.write import Columns
from gpuvis.view.layout import Layout, column, row
from gpuvis.view.settings import Item
from gpuvis.view.workspace import Hint, Source, Timeline, action

AXIS_LINK = "axis-"  # and a gene's name: its entry in the setting `zoom`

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
        if not sources:
            from gpuvis.embryo.sample import sample

            return sample()
        from gpuvis.embryo.read import read_embryo

        return read_embryo(sources, settings)

    def summary(self) -> str:
        data = self.data
        parts = [counted(len(data.fullest), "cell"), counted(len(data.genes), "gene")]
        parts += [counted(len(data.clouds), "time")] * (len(data.clouds) > 1)
        return ", ".join(parts) if self.sources else f"Synthetic blastoderm: {', '.join(parts)}"

    def defaults(self) -> dict[str, Any]:
        data = self.data
        settings = self.settings
        genes = settings.genes or [stain.gene for stain in settings.stains] or opening_genes(data)
        return {
            "genes": genes,
            "stains": stained(genes, (), settings.colours),
            "axes": opening_axes(
                data, [*genes[: None if settings.genes else 2], *self._genes_in_rules()]
            ),
            "cohort": next(
                index for index, cloud in enumerate(data.clouds) if cloud is data.fullest
            ),
            "line_opacity": round(
                min(0.7, max(0.05, 0.12 * (6000 / len(data.fullest)) ** 0.35)), 2
            ),
            "dna": dna_stain(data),
            "surface_base": "dorsal" if self.fullest_surface.kind == "solid" else "unrolled",
            "colour_by": "" if genes else next(iter(data.fullest.categories), ""),
            "brushes": consistency.cluster_brushes(settings.clusters),
        }

    def _genes_in_rules(self) -> list[str]:
        from gpuvis.embryo.analysis.brushes.parse import parse

        found = []
        for brush in self.settings.brushes:
            try:
                terms = leaves(parse(brush.rule, {*self.data.columns, *POSITIONS}, {}))
            # `check` reads it again with every name, and reports what is wrong then.
            except GpuvisError:
                continue
            found += [
                term.name
                for term in terms
                if isinstance(term, Compare) and term.name not in POSITIONS
            ]
        return found[:MOST_GENES]

    def check(self, changed: frozenset[str]) -> None:
        if any(
            name.partition(".")[0] not in ("zoom", "cameras", "hovered", "phase")
            for name in changed
        ):
            consistency.check_analysis(self)
            consistency.check_names(self)
            consistency.check_brushes(self)

    def adjust(self, changes: dict[str, Any]) -> dict[str, Any]:
        return consistency.follow(self.settings, changes)

    def hint(self, name: str, item: Item | None = None) -> Hint:
        return hint(self, name, item)

    def timeline(self) -> Timeline | None:
        clouds = self.data.clouds
        return (
            Timeline("cohort", len(clouds), lambda step: clouds[step].time)
            if len(clouds) > 1
            else None
        )

    def poll(self) -> None:
        super().poll()
        if self.settings.animate and self.settings.cell is not None:
            self.update(
                phase=time.monotonic() / _SECONDS_PER_AXIS / max(1, len(self.settings.axes)) % 1
            )

    def pages(self) -> dict[str, Layout]:
        kind = self.fullest_surface.kind
        overview = {"shell": "unrolled", "solid": "dorsal-ventral", "flat": "profiles"}[kind]
        sides = column(
            row("left-right", "dorsal-ventral"), row("anterior-posterior", "cell"), weights=(3, 2)
        )
        return {
            "Embryo": column(row("embryo", overview, weights=(8, 5)), "parallel", weights=(3, 2)),
            **({} if kind == "flat" else {"Sides": sides}),
            "Surfaces": row("surfaces", "cell" if kind == "flat" else "profiles", weights=(7, 4)),
            "Parallel 3D": row(
                "parallel-3d", column("embryo", "brushes", weights=(3, 2)), weights=(7, 4)
            ),
            "Brushes": column(
                row("embryo", "scatter", weights=(4, 3)), row("brushes", "ranking"), weights=(5, 3)
            ),
        }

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
        known = {gene.lower(): gene for gene in self.data.genes}
        exact = set(self.data.genes)
        found = list(
            dict.fromkeys(
                gene if gene in exact else known[gene.lower()]
                for gene in genes
                if gene.lower() in known
            )
        )
        if found:
            self.update(
                genes=found[:MOST_GENES],
                axes=opening_axes(self.data, found[:MOST_AXES]),
                colour_by="",
            )
        return len(found)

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
