"""The chain of analyses from the file's values to the overview's pixels, computed on demand."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.errors import some, unknown
from gpuvis.feedback import collecting_notes, note, progress
from gpuvis.files.expression.normalisation import Depth, Levels, evenly, make_levels
from gpuvis.heatmap.analysis import clusters, replicates
from gpuvis.heatmap.analysis.defaults import telling_position
from gpuvis.heatmap.analysis.geometry import Frame, Surroundings, overview_frame
from gpuvis.heatmap.analysis.groups import Groups, groups_of
from gpuvis.heatmap.analysis.measures import Evidence
from gpuvis.heatmap.analysis.pipeline import Step, Thresholds, Verdict, run_pipeline
from gpuvis.heatmap.analysis.profiles import Profiles
from gpuvis.heatmap.analysis.reduction import Reduction, reduce_rows
from gpuvis.heatmap.analysis.sample_order import Columns, by_group, by_similarity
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
        return make_levels(self.data.matrix.values, settings.scale, depth, settings.log)

    @derived("levels", "used", "rows")
    def shown(self) -> Shown:
        note(describe_transform(self.settings.scale, self.levels, self.settings.rows))
        return make_shown(self.levels, self.used, self.settings.rows)

    @derived("levels", "used", "groups", "compare")
    def evidence(self) -> Evidence:
        return Evidence(
            self.data.matrix, self.levels, self.used, self.groups, self.settings.compare
        )

    @derived("genes")
    def listed(self) -> Bools | None:
        if not self.settings.genes:
            return None
        rows, found = self.data.named(self.settings.genes)
        if absent := sorted(set(self.settings.genes) - set(found)):
            note(f"{len(absent):,} of the listed genes are not in the matrix: {some(absent)}.")
        return rows

    @derived("evidence", "filters", "listed")
    def verdict(self) -> Verdict:
        verdict = run_pipeline(self.evidence, self.settings.filters, self.listed)
        if any(step.measure.compares and not step.item.compare for step in verdict.active):
            note(
                f"Fold change and tests compare {' with '.join(self.settings.compare)}. --compare"
                " names others."
            )
        return verdict

    @derived("shown", "verdict", "colour_range")
    def span(self) -> tuple[float, float]:
        """The colour range."""
        return self.settings.colour_range or usual_span(self.shown, self.verdict.kept)

    @improving("shown", "verdict", "cluster", "clusters", "distance", "linkage", "seed")
    def clustered(self) -> Iterator[clusters.Order]:
        """The kept genes in clusters.

        The last clustering is kept: moving a valid threshold or cutting a tree needs no other.
        """
        settings = self.settings
        kept = self.verdict.kept
        if settings.cluster == "none" or not len(kept):
            yield clusters.unclustered(kept)
            return

        profiles = Profiles(self.shown.values, kept, settings.distance == "correlation")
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

    @derived("clustered", "verdict", "clusters", "sort", "cluster")
    def order(self) -> clusters.Order:
        by_uncertainty = self.settings.sort == "uncertainty" and self.settings.cluster != "none"
        order = clusters.finished(
            self.clustered, self.settings.clusters, self.verdict.grades if by_uncertainty else None
        )
        if not order.provisional and len(order.rows):
            self._on_show["order"] = order
        return order

    @derived("shown", "verdict", "groups", "sample_order", "cluster", "distance", "linkage", "seed")
    def columns(self) -> Columns:
        settings = self.settings
        kept = self.verdict.kept
        usual = {"kmeans": "group", "hierarchical": "cluster", "none": "file"}[settings.cluster]
        rule = usual if settings.sample_order == "auto" else settings.sample_order
        if rule == "cluster" and len(kept) and len(self.used) > 1:
            correlation = settings.distance == "correlation"
            return by_similarity(
                self.shown.values, kept, correlation, settings.linkage, settings.seed
            )
        return by_group(self.groups if rule == "group" else {}, len(self.used))

    @derived("gene")
    def sought(self) -> int | None:
        """The row that the setting `gene` names."""
        if not self.settings.gene:
            return None
        if (row := self.data.find(self.settings.gene)) is None:
            raise unknown("gene", self.settings.gene, self.data.searchable[:100_000])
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
        return Surroundings(
            last - first,
            max(map(len, names[:1000])),
            len(self.settings.tracks),
            self.columns.tree is not None,
            self.settings.cluster == "hierarchical",
            len(self.verdict.active),
            len(self.order.rows),
            len(range(*self.window("genes", len(self.order.rows)))),
            self.label_length,
        )

    def overview(
        self, width: float, height: float, scale: float = 1, alone: bool = False
    ) -> tuple[Frame, Reduction | None]:
        """Return the overview for a panel of this size, with the detail or `alone`.

        There is no reduction if no gene is kept.
        """
        frame = overview_frame(panel_body(width, height), self.surroundings(), alone)
        if not len(self.order.rows):
            return frame, None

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
        return frame, known[size, scale]
