"""The chain of analyses from the file's values to the overview's pixels, computed on demand."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.enrichment.gene_sets import Enrichment, enrich
from gpuvis.errors import some, unknown
from gpuvis.feedback import collecting_notes, note, progress
from gpuvis.files.expression.normalisation import Depth, Levels, evenly, make_levels
from gpuvis.files.genes import Match
from gpuvis.heatmap.analysis import choosing, clusters, replicates
from gpuvis.heatmap.analysis.annotations import Annotation, gene_annotation
from gpuvis.heatmap.analysis.defaults import telling_position
from gpuvis.heatmap.analysis.geometry import Frame, Surroundings, overview_frame, usual_margins
from gpuvis.heatmap.analysis.groups import Groups, groups_of
from gpuvis.heatmap.analysis.measures import Evidence
from gpuvis.heatmap.analysis.pipeline import (
    CONSTANT,
    NOT_TOP,
    Step,
    Thresholds,
    Verdict,
    run_pipeline,
)
from gpuvis.heatmap.analysis.profiles import Profiles
from gpuvis.heatmap.analysis.reduction import Reduction, reduce_rows
from gpuvis.heatmap.analysis.sample_order import Columns, by_group, by_similarity, split
from gpuvis.heatmap.analysis.transform import Shown, describe_transform, make_shown, usual_span
from gpuvis.heatmap.data import Experiment
from gpuvis.heatmap.settings import Filter, HeatmapSettings
from gpuvis.view.derived import derived, improving
from gpuvis.view.layout import panel_body
from gpuvis.view.workspace import Workspace

_QUICK_CELLS = 20_000  # clustering this much takes no longer than a frame
_REMEMBERED_SIZES = 3


class Selection(NamedTuple):
    row: int
    position: int | None  # in the order; None if the filters removed the gene


class Analysis(Workspace[Experiment, HeatmapSettings]):
    @derived("exclude")
    def used(self) -> Ints:
        """The samples that are not left out."""
        left_out = set(self.settings.exclude)
        if left_out:
            note(f"Left out: {some(self.settings.exclude)}.")
        return np.flatnonzero([name not in left_out for name in self.data.matrix.samples])

    @derived("used", "group_by")
    def groups(self) -> Groups:
        labels = self.data.matrix.tracks.get(self.settings.group_by)
        groups = groups_of([labels[sample] for sample in self.used]) if labels else {}
        if single := [name for name, members in groups.items() if len(members) == 1]:
            note(
                f"These groups have one sample, so no test or replicate variation: {some(single)}."
            )
        return groups

    @derived("scale", "cpm", "median_of_ratios", "log")
    def levels(self) -> Levels:
        settings = self.settings
        depth: Depth = "cpm" if settings.cpm else "none"
        if settings.median_of_ratios:
            depth = "median-of-ratios"
        return make_levels(self.data.matrix, settings.scale, depth, settings.log)

    @derived("levels", "used", "rows")
    def shown(self) -> Shown:
        note(describe_transform(self.settings.scale, self.levels, self.settings.rows))
        return make_shown(self.levels, self.used, self.settings.rows)

    @derived("levels", "used", "groups", "compare")
    def evidence(self) -> Evidence:
        settings = self.settings
        counts = settings.scale == "counts"
        return Evidence(
            self.data.matrix, self.levels, self.used, self.groups, settings.compare, counts
        )

    @derived("genes")
    def listed(self) -> Match | None:
        if not self.settings.genes:
            return None
        match = self.data.genes.match(self.settings.genes)
        match.note_absent()
        return match

    @derived("mark")
    def marked(self) -> Ints:
        """The rows to point out."""
        if not self.settings.mark:
            return np.zeros(0, int)
        match = self.data.genes.match(self.settings.mark)
        match.note_absent()
        return np.array(match.rows, int)

    @derived("used")
    def varying(self) -> Bools:
        return choosing.varying(self.evidence)

    @derived("levels", "used", "top_by")
    def _merits(self) -> Floats:
        return choosing.merit(self.evidence, self.settings.top_by)

    @derived("evidence", "filters", "listed", "only_varying", "top", "top_by")
    def verdict(self) -> Verdict:
        settings = self.settings
        genes = np.arange(len(self.data.matrix.genes))
        listed = np.isin(genes, self.listed.rows) if self.listed else None
        verdict = run_pipeline(self.evidence, settings.filters, listed)
        if any(step.measure.compares and not step.item.compare for step in verdict.active):
            note(
                f"Fold change and tests compare {' with '.join(settings.compare)}. --compare"
                " names others."
            )

        if settings.only_varying and not self.listed:
            before = len(verdict.kept)
            verdict = verdict.narrowed(self.varying, CONSTANT)
            if gone := before - len(verdict.kept):
                note(f"{gone:,} genes never vary and are not shown. --no-only-varying shows them.")
        if settings.top:
            top = choosing.best_first(self._merits, verdict.kept, settings.top)
            verdict = verdict.narrowed(np.isin(genes, top), NOT_TOP)
        return verdict

    @derived("verdict", "keep_order")
    def given_order(self) -> Ints | None:
        """The kept genes as they were listed or ranked, if they are to stay so."""
        kept = self.verdict.kept
        if self.settings.keep_order and self.listed:
            rows = np.array(self.listed.rows, int)
            return rows[np.isin(rows, kept)]
        if self.settings.keep_order and self.settings.top:
            return choosing.best_first(self._merits, kept, len(kept))
        return None

    @derived("split_genes")
    def gene_split(self) -> Annotation | None:
        name = self.settings.split_genes
        return gene_annotation(self.data.matrix, name, scale=False) if name else None

    @derived("given_order", "cluster")
    def method(self) -> str:
        """How the genes are put in order."""
        return self.settings.cluster if self.given_order is None else "none"

    @derived("shown", "verdict", "colour_range")
    def span(self) -> tuple[float, float]:
        """The colour range."""
        return self.settings.colour_range or usual_span(self.shown, self.verdict.kept)

    @improving(
        "shown", "verdict", "method", "gene_split", "clusters", "distance", "linkage", "seed"
    )
    def clustered(self) -> Iterator[clusters.Order]:
        """The kept genes in clusters.

        The last clustering is kept: moving a valid threshold or cutting a tree needs no other.
        """
        settings = self.settings
        kept = self.verdict.kept if self.given_order is None else self.given_order
        method = self.method
        profiles = Profiles(self.shown.values, kept, settings.distance == "correlation")
        if self.gene_split and len(kept):
            parts = self.gene_split.parts(kept)
            if self.given_order is not None:  # the parts follow the list too
                place = {row: at for at, row in enumerate(kept.tolist())}
                parts = dict(sorted(parts.items(), key=lambda part: place[part[1][0]]))
            if self.live and method != "none" and len(kept) * profiles.shape[1] > _QUICK_CELLS:
                yield replace(clusters.by_parts(profiles, parts, "none", "", 0), provisional=True)
            yield clusters.by_parts(profiles, parts, method, settings.linkage, settings.seed)
            return
        if method == "none" or not len(kept):
            yield clusters.unclustered(kept)
            return

        by_kmeans = settings.cluster == "kmeans"
        last = self._clustering
        key = (
            settings.clusters if by_kmeans else settings.linkage,
            settings.distance,
            settings.seed,
        )
        if last.get("key") != key or not np.array_equal(last["kept"], kept):
            if self.live and len(kept) * profiles.shape[1] > _QUICK_CELLS:
                yield clusters.carried_over(self._on_show.get("order"), profiles)
            with collecting_notes() as notes:
                if by_kmeans:
                    order = clusters.by_kmeans(profiles, settings.clusters, settings.seed)
                else:
                    order = clusters.by_tree(profiles, settings.linkage, settings.seed)
            progress("Clustering", 1)
            last.update(key=key, kept=kept, order=order, notes=notes)

        for text in last["notes"]:
            note(text)
        yield last["order"]

    @derived("shown")
    def _clustering(self) -> dict[str, Any]:
        return {}

    @derived()
    def _on_show(self) -> dict[str, clusters.Order]:
        return {}

    @derived("clustered", "verdict", "clusters", "sort", "method")
    def order(self) -> clusters.Order:
        by_uncertainty = self.settings.sort == "uncertainty" and self.method != "none"
        order = clusters.finished(
            self.clustered, self.settings.clusters, self.verdict.grades if by_uncertainty else None
        )
        if not order.provisional and len(order.rows):
            self._on_show["order"] = order
        return order

    @derived("used", "split_samples")
    def sample_parts(self) -> dict[str, Ints]:
        """Positions among the samples in use, by label; one part unless they are split."""
        every = np.arange(len(self.used))
        if not (name := self.settings.split_samples):
            return {"": every}
        labels = self.data.matrix.tracks[name]
        return Annotation.of_text(name, [labels[at] for at in self.used], False).parts(every)

    @derived(
        *("shown", "verdict", "groups", "sample_parts", "sample_order"),
        *("cluster", "distance", "linkage", "seed"),
    )
    def columns(self) -> Columns:
        settings = self.settings
        kept = self.verdict.kept
        parts = list(self.sample_parts.values())
        usual = {"kmeans": "group", "hierarchical": "cluster", "none": "file"}[settings.cluster]
        rule = usual if settings.sample_order == "auto" else settings.sample_order
        if rule == "cluster" and len(kept) and len(self.used) > 1:
            correlation = settings.distance == "correlation"
            return by_similarity(
                self.shown.values, kept, parts, correlation, settings.linkage, settings.seed
            )
        return split(by_group(self.groups if rule == "group" else {}, len(self.used)), parts)

    @derived("tracks", "split_samples", "track_colours")
    def sample_annotations(self) -> list[Annotation]:
        """The tracks above the samples. One of numbers that was given a colour is a scale."""
        settings = self.settings
        annotations = []
        for name in filter(None, dict.fromkeys([*settings.tracks, settings.split_samples])):
            scale = True if name in settings.track_colours else None
            if name == settings.split_samples:
                scale = False
            annotations.append(Annotation.of_text(name, self.data.matrix.tracks[name], scale))
        return annotations

    @derived("gene_tracks", "track_colours")
    def gene_annotations(self) -> list[Annotation]:
        coloured = self.settings.track_colours
        return [
            gene_annotation(self.data.matrix, name, True if name in coloured else None)
            for name in self.settings.gene_tracks
        ]

    @derived("order", "listed", "gmt_fdr")
    def enrichment(self) -> Enrichment | None:
        """Every cluster against the gene sets, among the genes that vary at all."""
        if self.data.gene_sets is None:
            return None
        order = self.order
        lists = {order.name(at): order.members(at) for at in range(len(order.sizes))}
        background = np.union1d(np.flatnonzero(self.varying), order.rows)
        return enrich(self.data.gene_sets, lists, background, self.settings.gmt_fdr)

    @derived("gene")
    def sought(self) -> int | None:
        """The row that the setting `gene` names."""
        if not self.settings.gene:
            return None
        if (row := self.data.find(self.settings.gene)) is None:
            raise unknown("gene", self.settings.gene, self.data.genes.names[:100_000])
        return row

    @derived("sought", "order", "verdict", "shown")
    def selection(self) -> Selection | None:
        """The gene that was asked for; else one that shows what the detail is for."""
        order = self.order
        if self.sought is not None:
            return Selection(
                self.sought, next(iter(np.flatnonzero(order.rows == self.sought).tolist()), None)
            )
        if not len(order.rows):
            return None
        position = telling_position(order, self.shown.values, self.verdict)
        return Selection(int(order.rows[position]), position)

    @derived("selection", "verdict", "source")
    def fading(self) -> Step | None:
        """The filter that fades cells: the chosen one, or the selected gene's worst."""
        active = self.verdict.active
        if chosen := [step for step in active if step.name == self.settings.source]:
            return chosen[0]
        worst = self.verdict.source[self.selection.row] if self.selection else -1
        return self.verdict.steps[worst] if worst >= 0 else next(iter(active), None)

    @derived("label")
    def label_length(self) -> int:
        """A number of letters that holds nearly every gene's label."""
        rows = range(len(self.data.ids))[evenly(len(self.data.ids), 1, 500)]
        return int(
            np.quantile([len(self.data.label(row, self.settings.label)) for row in rows], 0.95)
        )

    @derived("levels", "group_by")
    def _agreement(self) -> tuple[Floats, Floats, bool]:
        groups = groups_of(self.data.matrix.tracks.get(self.settings.group_by, []))
        missing = replicates.missing_shares(self.data.matrix.values)
        return missing, replicates.replicate_distances(self.levels, groups), bool(groups)

    @derived("_agreement", "used")
    def _summarise(self) -> Callable[[Thresholds | None], replicates.SampleSummary]:
        """Only the quality filter's thresholds matter, so moving another's costs no pass."""
        return lru_cache(1)(
            partial(replicates.summarise, self.data.matrix, self.used, *self._agreement)
        )

    @derived("_summarise", "filters")
    def sample_summary(self) -> replicates.SampleSummary:
        matrix = self.data.matrix
        item = next((item for item in self.settings.filters if item.measure == "quality"), Filter())
        summary = self._summarise(
            Thresholds.of(item, self.evidence.measure("quality")) if matrix.quality else None
        )
        if summary.suspect is not None:
            name = matrix.samples[summary.suspect]
            note(
                f"Sample {name} {summary.reason}. See the page Replicates, or leave it out with"
                " --exclude."
            )
        return summary

    @derived("order", "shown", "columns", "span", "heights", "zoom.genes", "zoom.samples")
    def reductions(self) -> dict[Any, Reduction]:
        """The overview as it is now, at the last few sizes."""
        return {}

    def window(self, link: str, count: int) -> tuple[int, int]:
        """Return the start and the end of the positions in view along `genes` or `samples`."""
        low, high = self.settings.zoom.get(link, (0, count))
        length = min(count, max(1, round(high - low))) if high > low else count
        first = max(0, min(round(low), count - length))
        return first, first + length

    def surroundings(self) -> Surroundings:
        names = self.data.matrix.samples
        first, last = self.window("samples", len(self.used))
        scales = sum(track.numbers is not None for track in self.sample_annotations)
        return Surroundings(
            samples=last - first,
            longest_name=max(map(len, names[:1000])),
            tracks=len(self.sample_annotations),
            sample_tree=self.columns.tree is not None,
            gene_tree=self.method == "hierarchical",
            filters=len(self.verdict.active),
            genes=len(self.order.rows),
            label_length=self.label_length,
            gene_tracks=len(self.gene_annotations),
            scales=scales,
            marks=bool(len(self.marked)),
        )

    def overview(
        self, width: float, height: float, scale: float = 1
    ) -> tuple[Frame, Reduction | None]:
        """Return the overview for a panel of this size, beside the detail."""
        body = panel_body(width, height)
        parts = self.surroundings()
        frame = overview_frame(body, parts, usual_margins(body, parts))
        return frame, self.reduced(frame, scale)

    def reduced(self, frame: Frame, scale: float) -> Reduction | None:
        """Bring the genes in view down to the frame's pixels. Return None if no gene is kept."""
        if not len(self.order.rows):
            return None

        shown_columns = self.columns.order[slice(*self.window("samples", len(self.used)))]
        size = (
            min(len(shown_columns), max(1, round(frame.matrix.width * scale))),
            max(1, round(frame.matrix.height * scale)),
        )
        known = self.reductions
        if (size, scale) not in known:
            for old in list(known)[: 1 - _REMEMBERED_SIZES]:
                del known[old]
            window = self.window("genes", len(self.order.rows))
            adaptive = self.settings.heights == "adaptive"
            known[size, scale] = reduce_rows(
                self.shown.values,
                self.order,
                window,
                shown_columns,
                size,
                scale,
                self.span,
                adaptive,
            )
        return known[size, scale]
