"""The heatmap workspace: defaults, checks, controls and pages around the analyses."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Array
from gpuvis.errors import GpuvisError, counted, unknown
from gpuvis.files.write import Columns
from gpuvis.heatmap import report
from gpuvis.heatmap.analysis.defaults import usual_comparison, usual_filters, usual_transform
from gpuvis.heatmap.analysis.derived import Analysis
from gpuvis.heatmap.analysis.groups import groups_of, usual_grouping, usual_tracks
from gpuvis.heatmap.data import Experiment
from gpuvis.heatmap.settings import Filter, HeatmapSettings
from gpuvis.view.layout import FIGURE_GAP, Layout, Rect, arrange, row
from gpuvis.view.settings import Item
from gpuvis.view.workspace import Hint, Source, action

HIDDEN_PAGE = row("hidden", "overview", "detail", weights=(0.62, 1, 1))
_MOST_TRACKS = 8


class HeatmapWorkspace(Analysis):
    name = "heatmap"
    settings_type = HeatmapSettings
    shares_genes = True

    @classmethod
    def recognise(cls, paths: Sequence[Path]) -> float:
        from gpuvis.heatmap.read.kinds import likelihood

        return likelihood(paths)

    def read(self, sources: Sequence[Source], settings: HeatmapSettings) -> Experiment:
        fields = HeatmapSettings.model_fields
        inputs = settings.names("input")
        if sources or any(getattr(settings, name) != fields[name].default for name in inputs):
            from gpuvis.heatmap.read import read_experiment

            return read_experiment(sources, settings)
        from gpuvis.heatmap.sample import synthetic_experiment

        return Experiment(synthetic_experiment(), synthetic=True)

    def summary(self) -> str:
        genes, samples = self.data.matrix.values.shape
        text = f"{counted(genes, 'gene')}, {counted(samples, 'sample')}"
        return f"{text} (synthetic)" if self.data.synthetic else text

    def defaults(self) -> dict[str, Any]:
        """Each choice rests on those before it, so they take effect one after the other."""
        data = self.data
        given = set(self.settings.model_fields_set)
        chosen = {}

        def choose(**values: Any) -> None:
            chosen.update({name: value for name, value in values.items() if name not in given})
            self.settings = self.settings.replace(**chosen)

        self._check_names()
        choose(**usual_transform(data, self.settings.scale if "scale" in given else None))
        choose(
            group_by=usual_grouping(data.matrix.tracks, data.stated_tracks),
            tracks=usual_tracks(data.matrix.tracks),
        )
        choose(label=next(iter(data.symbol_columns), ""), compare=usual_comparison(self.evidence))
        if data.synthetic and {"B_0d", "B_8w"} <= set(self.groups):
            choose(compare=("B_0d", "B_8w"))
        if not given & {"filters", "genes"}:
            stated = bool(data.stated_tracks or given & {"group_by", "compare"})
            choose(
                filters=usual_filters(data, self.evidence, self.settings.scale == "counts", stated)
            )
        # Fading to white needs a palette without white in it.
        diverging = "blue-yellow" if self.settings.filters else "blue-red"
        choose(palette=diverging if self.shown.signed else "viridis")
        choose(
            clusters=max(1, min(self.settings.clusters, round(len(self.verdict.kept) ** 0.5 / 2)))
        )
        return chosen

    def adjust(self, changes: dict[str, Any]) -> dict[str, Any]:
        settings = self.settings.replace(**changes)
        follows: dict[str, Any] = {}
        if settings.scale != self.settings.scale:
            follows |= usual_transform(self.data, settings.scale)
        if changes.keys() & {"scale", "rows", "log", "cpm", "median_of_ratios"}:
            follows["colour_range"] = None
            if settings.rows != "raw" and settings.palette == "viridis":
                follows["palette"] = "blue-yellow"
        if changes.keys() & {"group_by", "exclude"}:
            samples = self.data.matrix.samples
            labels = self.data.matrix.tracks.get(settings.group_by)
            used = np.flatnonzero(~np.isin(samples, settings.exclude))
            groups = groups_of([labels[sample] for sample in used]) if labels else {}
            if len(settings.compare) < 2 or not set(settings.compare) <= set(groups):
                follows["compare"] = usual_comparison(
                    replace(self.evidence, columns=used, groups=groups)
                )
        if len(settings.compare) == 3 and settings.compare[:2] == self.settings.compare:
            # Picking one more group replaces the older one.
            changes["compare"] = settings.compare[1:]
        if settings.source and settings.filters != self.settings.filters:
            names = [item.title() for item in settings.filters]
            follows["source"] = settings.source if settings.source in names else ""
        return follows | changes

    def check(self, changed: frozenset[str]) -> None:
        if changed <= {"zoom", "zoom.genes", "zoom.samples"}:
            return
        settings = self.settings
        self._check_names()
        ends = np.clip(settings.colour_range or (0, 1), -1e30, 1e30).astype(np.float32)
        if not ends[1] - ends[0] > 1e-30:
            raise GpuvisError(
                "The colour range needs its low end first, as in --colour-range=-2:2."
            )

        for name in settings.compare:
            if name not in self.groups:
                raise unknown("group", name, self.groups)

        for item in settings.filters:
            self.evidence.check(item)
        names = [step.name for step in self.verdict.steps] if settings.source else []
        if settings.source and settings.source not in names:
            raise unknown("filter", settings.source, names)
        _ = self.sought

    def _check_names(self) -> None:
        settings = self.settings
        matrix = self.data.matrix
        for kind, names, known in (
            ("sample", settings.exclude, matrix.samples),
            ("sample annotation", (*settings.tracks, settings.group_by), matrix.tracks),
            ("gene annotation", (settings.label,), matrix.gene_text),
        ):
            for name in filter(None, names):
                if name not in known:
                    raise unknown(kind, name, known)

        if len(set(settings.exclude)) >= len(matrix.samples):
            raise GpuvisError("At least one sample has to stay.")
        if len(settings.tracks) > _MOST_TRACKS or "" in settings.tracks:
            raise GpuvisError(f"Name at most {_MOST_TRACKS} tracks.")

    def hint(self, name: str, item: Item | None = None) -> Hint:
        settings = self.settings
        matrix = self.data.matrix
        if isinstance(item, Filter):
            measure = self.evidence.measure(item.measure)
            return {
                "filters.valid": Hint(placeholder=f"{measure.valid:g}"),
                "filters.invalid": Hint(placeholder=f"{measure.invalid:g}"),
                "filters.aggregate": Hint(hidden=not measure.per_cell),
                "filters.compare": Hint(
                    list(self.groups), hidden=not measure.compares or len(self.groups) < 3
                ),
            }.get(name, Hint())

        is_log = settings.scale == "log"
        unclustered = settings.cluster == "none"
        hints: dict[str, Callable[[], Hint]] = {
            "gene": lambda: Hint(self.data.searchable, placeholder="name or symbol"),
            "genes": lambda: Hint(self.data.searchable, placeholder="all"),
            "clusters": lambda: Hint(hidden=unclustered),
            "filters": lambda: Hint(
                self.evidence.names(), placeholder="measure, or measure:valid:invalid"
            ),
            "source": lambda: Hint(
                [step.name for step in self.verdict.active],
                hidden=len(settings.filters) < 2,
                placeholder="its worst",
            ),
            "fade": lambda: Hint(hidden=not settings.filters),
            "group_by": lambda: Hint(list(matrix.tracks), hidden=not matrix.tracks),
            "compare": lambda: Hint(list(self.groups), hidden=len(self.groups) < 2),
            "exclude": lambda: Hint(matrix.samples, hidden=len(matrix.samples) < 2),
            "tracks": lambda: Hint(list(matrix.tracks), hidden=not matrix.tracks),
            "cpm": lambda: Hint(hidden=settings.median_of_ratios or (is_log and not settings.cpm)),
            "median_of_ratios": lambda: Hint(hidden=is_log and not settings.median_of_ratios),
            "log": lambda: Hint(hidden=is_log and not settings.log),
            "sort": lambda: Hint(hidden=unclustered or not settings.filters),
            "distance": lambda: Hint(hidden=unclustered and self.columns.tree is None),
            "linkage": lambda: Hint(
                hidden=settings.cluster != "hierarchical" and self.columns.tree is None
            ),
            "seed": lambda: Hint(hidden=settings.cluster != "kmeans"),
            "colour_range": lambda: Hint(placeholder="{:.3g}, {:.3g}".format(*self.span)),
            "label": lambda: Hint(
                list(matrix.gene_text), hidden=not matrix.gene_text, placeholder="identifiers"
            ),
            "quality_kind": lambda: Hint(
                hidden=matrix.quality is None or matrix.quality.kind == "call"
            ),
            "as_samples": lambda: Hint(
                [*settings.as_samples, *matrix.gene_numbers],
                hidden=not (matrix.gene_numbers or settings.as_samples),
            ),
            "as_annotations": lambda: Hint([*settings.as_annotations, *matrix.samples]),
            "leave_out_suspect": lambda: Hint(hidden=self.sample_summary.suspect is None),
        }
        return hints.get(name, Hint)()

    @action(
        "Leave out the suspect",
        "Samples",
        "Leave out the one sample that is clearly worse than the others.",
    )
    def leave_out_suspect(self) -> None:
        if (suspect := self.sample_summary.suspect) is not None:
            self.update(exclude=[*self.settings.exclude, self.data.matrix.samples[suspect]])

    def select(self, position: int) -> None:
        """Select the gene at this position of the order, or the nearest that exists."""
        self.update(
            gene=self.data.ids[self.order.rows[max(0, min(position, len(self.order.rows) - 1))]]
        )

    def pages(self) -> dict[str, Layout]:
        filtered = row("overview", "detail", "pipeline", weights=(1, 1, 0.62))
        return {
            "Heatmap": filtered if self.settings.filters else row("overview", "detail"),
            "Hidden genes": HIDDEN_PAGE,
            "Replicates": row("samples", "overview", weights=(1.62, 1)),
        }

    def results(self, size: tuple[int, int]) -> dict[str, Any]:
        overview = arrange(self.pages()[self.page_title()], Rect(0, 0, *size), FIGURE_GAP)[
            "overview"
        ]
        return report.summary_of(self, (overview.width, overview.height))

    def tables(self) -> dict[str, Columns]:
        return {"genes": report.gene_table(self), "samples": report.sample_table(self)}

    def selections(self) -> dict[str, Array]:
        """Row numbers of the file: the selected gene, its cluster, and all genes that the filters
        keep.
        """
        selection = self.selection
        order = self.order
        gene = np.array([selection.row] if selection else [], np.int32)
        members: Array = gene
        if selection and selection.position is not None:
            cluster = order.cluster_at(selection.position)
            members = order.rows[order.edges[cluster] : order.edges[cluster + 1]]
        return {"gene": gene, "cluster": members, "kept": order.rows}

    def selected_genes(self) -> list[str]:
        """The genes of the cluster in the detail."""
        genes = self.data.matrix.genes
        label = self.settings.label
        rows = self.selections()["cluster"].tolist()
        return list(
            dict.fromkeys(self.data.label(row, label) if label else genes[row] for row in rows)
        )

    def receive_genes(self, genes: Sequence[str]) -> int:
        """Show only these genes. A filter that would remove some of them is switched off."""
        rows, found = self.data.named(genes)
        if found:
            steps = self.verdict.steps
            filters = [
                step.item.replace(on=step.item.on and bool((step.grades[rows] <= 1).all()))
                for step in steps
            ]
            count = max(1, min(self.settings.clusters, round(np.count_nonzero(rows) ** 0.5 / 2)))
            self.update(genes=found, filters=filters, clusters=count, gene="", zoom={})
        return len(found)
