"""The heatmap workspace: defaults, checks, controls and pages around the analyses."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Array
from gpuvis.errors import GpuvisError, counted, some, unknown
from gpuvis.feedback import note
from gpuvis.files.genes import symbol_columns, with_files_read
from gpuvis.files.write import Columns
from gpuvis.heatmap import report
from gpuvis.heatmap.analysis.choosing import VARIANCE
from gpuvis.heatmap.analysis.colour_names import is_colour_map, named_colour
from gpuvis.heatmap.analysis.defaults import (
    is_crowded_by_constants,
    usual_comparison,
    usual_filters,
    usual_transform,
)
from gpuvis.heatmap.analysis.derived import Analysis
from gpuvis.heatmap.analysis.groups import groups_of, has_replicates, usual_grouping, usual_tracks
from gpuvis.heatmap.data import Experiment
from gpuvis.heatmap.hints import filter_hint, setting_hint
from gpuvis.heatmap.settings import Filter, HeatmapSettings
from gpuvis.view.layout import FIGURE_GAP, Layout, Rect, arrange, column, row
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
        from gpuvis.heatmap.read.recognition import likelihood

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

        self.settings = self.settings.replace(**_with_lists_read(dict(self.settings)))
        self._check_names()
        choose(**usual_transform(data, self.settings.scale if "scale" in given else None))
        choose(
            group_by=usual_grouping(data.matrix.tracks, data.stated_tracks),
            tracks=usual_tracks(data.matrix.tracks),
        )
        if data.matrix.cell_annotations:  # cells were summed, first by their groups
            first = next(iter(data.matrix.tracks))
            choose(group_by=first if has_replicates(data.matrix.tracks[first]) else "")
            choose(tracks=list(dict.fromkeys([first, *self.settings.tracks[:2], "cells"])))
        choose(label=next(iter(symbol_columns(data.matrix.gene_text)), ""))
        if data.matrix.of_cells and not self.settings.group_by:
            choose(sample_order="cluster")
        choose(compare=usual_comparison(self.evidence))
        if data.synthetic and {"B_0d", "B_8w"} <= set(self.groups):
            choose(compare=("B_0d", "B_8w"))
        if not given & {"filters", "genes", "top"}:
            stated = bool(data.stated_tracks or given & {"group_by", "compare"})
            choose(filters=usual_filters(data, self.evidence, stated))
            choose(only_varying=is_crowded_by_constants(self.varying, self.verdict.kept))
        # Fading to white needs a palette without white in it.
        diverging = "blue-yellow" if self.settings.filters else "blue-red"
        choose(palette=diverging if self.shown.signed else "viridis")
        choose(clusters=_cluster_count(self.settings.clusters, len(self.verdict.kept)))
        return chosen

    def adjust(self, changes: dict[str, Any]) -> dict[str, Any]:
        changes |= _with_lists_read(changes)
        settings = self.settings.replace(**changes)
        follows: dict[str, Any] = {}
        if settings.scale != self.settings.scale:
            follows |= usual_transform(self.data, settings.scale)
        if changes.keys() & {"scale", "rows", "log", "cpm", "median_of_ratios"}:
            follows["colour_range"] = None
            if settings.rows != "raw" and settings.palette == "viridis":
                follows["palette"] = "blue-yellow"
        if changes.get("genes") and "filters" not in changes:
            follows["filters"] = self._sparing(self.data.genes.match(settings.genes).rows)
        if changes.keys() & {"genes", "top"}:
            follows["zoom"] = {
                link: span for link, span in settings.zoom.items() if link != "genes"
            }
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
            names = [item.spelling() for item in settings.filters]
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
        if settings.top_by != VARIANCE and settings.top_by not in self.data.matrix.gene_numbers:
            raise unknown("statistic", settings.top_by, [VARIANCE, *self.data.matrix.gene_numbers])
        if self.gene_split:
            self.gene_split.parts(self.verdict.kept)
        _ = self.sought, self.sample_parts, self.gene_annotations, self.marked
        if changed & {"track_colours", "own_palette"}:
            self._check_colours()

    def _check_colours(self) -> None:
        settings = self.settings
        if len(settings.own_palette) == 1:
            note("A palette of one colour runs from white to it.")
        for text in settings.own_palette:
            named_colour(text)

        tracks = [*self.sample_annotations, *self.gene_annotations]
        scales = [track.name for track in tracks if track.numbers is not None]
        labels = [label for track in tracks for label in track.labels]
        labels += [f"{track.name}:{label}" for track in tracks for label in track.labels]
        for name, text in settings.track_colours.items():
            if name not in scales and name not in labels:
                raise unknown("label or scale in the tracks", name, [*scales, *labels])
            if not (name in scales and is_colour_map(text)):
                named_colour(text)

    def _check_names(self) -> None:
        settings = self.settings
        matrix = self.data.matrix
        for kind, names, known in (
            ("sample", settings.exclude, matrix.samples),
            (
                "sample annotation",
                (*settings.tracks, settings.group_by, settings.split_samples),
                matrix.tracks,
            ),
            ("gene annotation", (settings.label,), matrix.gene_text),
        ):
            for name in filter(None, names):
                if name not in known:
                    raise unknown(kind, name, known)

        if len(set(settings.exclude)) >= len(matrix.samples):
            raise GpuvisError("At least one sample has to stay.")
        for tracks in (settings.tracks, settings.gene_tracks):
            if len(tracks) > _MOST_TRACKS or "" in tracks:
                raise GpuvisError(f"Name at most {_MOST_TRACKS} tracks.")

    def hint(self, name: str, item: Item | None = None) -> Hint:
        if isinstance(item, Filter):
            return filter_hint(self, name, item)
        return setting_hint(self, name)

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
        filters = len(self.settings.filters)
        side: Layout = column("card", "genes", weights=(1, 1.4))
        if filters > 2 and not self.settings.gene:  # many filters need the whole height
            side = "pipeline"
        elif filters:
            side = column("card", "pipeline", weights=(1, 0.7 + 0.55 * filters))

        lists: Layout = column("genes", "enriched") if self.settings.gmt else "genes"
        return {
            "Heatmap": row("overview", "detail", side, weights=(1, 1, 0.62)),
            "Cluster": row("detail", column("card", lists, weights=(1, 1.6)), weights=(1, 1.2)),
            "Hidden genes": HIDDEN_PAGE,
            "Replicates": row("samples", "overview", weights=(1.62, 1)),
        }

    def results(self, size: tuple[int, int]) -> dict[str, Any]:
        pages = self.pages()
        places = arrange(pages[self.page_title()], Rect(0, 0, *size), FIGURE_GAP)
        if "overview" not in places:
            places = arrange(pages["Heatmap"], Rect(0, 0, *size), FIGURE_GAP)
        overview = places["overview"]
        return report.summary_of(self, (overview.width, overview.height))

    def tables(self) -> dict[str, Columns]:
        tables = {"genes": report.gene_table(self), "samples": report.sample_table(self)}
        if self.enrichment:
            tables["enrichment"] = self.enrichment.table()
        return tables

    def selections(self) -> dict[str, Array]:
        """Row numbers of the file: the selected gene, its cluster, and all kept genes."""
        selection = self.selection
        order = self.order
        gene = np.array([selection.row] if selection else [], np.int32)
        members: Array = gene
        if selection and selection.position is not None:
            members = order.members(order.cluster_at(selection.position))
        return {"gene": gene, "cluster": members, "kept": order.rows}

    def mark_label(self, row: int) -> str:
        """Without symbols, a gene that was pointed out goes by the name that the user gave it."""
        if not self.settings.label:
            genes = self.data.genes
            for name in genes.match(self.settings.mark).found:
                if row in genes.rows_named(name) and name.lower() != self.data.ids[row].lower():
                    return name
        return self.data.label(row, self.settings.label)

    def why_empty(self) -> str:
        """Say why no gene is shown."""
        if self.listed and not self.listed.rows:
            return f"None of the listed genes is in the matrix: {some(self.listed.absent)}."
        return (
            "The filters leave no gene. Move a threshold in the pipeline, or switch a filter off."
        )

    def chosen_cluster(self) -> str:
        """Name the cluster that the detail shows."""
        order = self.order
        position = self.selection.position if self.selection else None
        if position is None or (self.method == "none" and not order.names):
            return "Detail"
        return order.name(order.cluster_at(position))

    def selected_genes(self) -> list[str]:
        """The symbols of the detail's cluster, as far as the overview has it in view."""
        rows = self.selections()["cluster"]
        if self.selection and self.selection.position is not None:
            in_view = self.order.rows[slice(*self.window("genes", len(self.order.rows)))]
            both = rows[np.isin(rows, in_view)]
            rows = both if len(both) else rows
        return list(dict.fromkeys(self.data.name_to_send(row) for row in rows.tolist()))

    def receive_genes(self, genes: Sequence[str]) -> int:
        """Show only these genes."""
        found = [name for name in dict.fromkeys(genes) if self.data.genes.rows_named(name)]
        if found:
            count = _cluster_count(self.settings.clusters, len(self.data.genes.match(found).rows))
            self.update(genes=found, top=None, clusters=count, gene="", zoom={})
        return len(found)

    def _sparing(self, rows: Sequence[int]) -> list[Filter]:
        """Return the filters, with those switched off that would remove some of these genes."""
        return [
            step.item.replace(on=step.item.on and bool((step.grades[list(rows)] <= 1).all()))
            for step in self.verdict.steps
        ]


def _cluster_count(most: int, genes: int) -> int:
    return max(1, min(most, round(genes**0.5 / 2)))


def _with_lists_read(values: Mapping[str, Any]) -> dict[str, Any]:
    """Read the files that lists of genes name, so that a saved state holds the genes themselves."""
    return {name: with_files_read(values[name]) for name in ("genes", "mark") if name in values}
