"""The analyses of the cells' values: channels, colours, brushes and ranked genes."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.embryo.analysis import defaults, patterns, statistics
from gpuvis.embryo.analysis.brushes.edit import Selection, completed
from gpuvis.embryo.analysis.brushes.evaluate import Evaluator
from gpuvis.embryo.analysis.brushes.parse import parse
from gpuvis.embryo.analysis.brushes.rules import NONE, Rule
from gpuvis.embryo.analysis.channels import Channels, Columns, position_names
from gpuvis.embryo.analysis.expression import Expression
from gpuvis.embryo.analysis.hues import Dye, dyes_of
from gpuvis.embryo.analysis.shape import ShapeAnalysis
from gpuvis.embryo.data import CLUSTERS, Category, component_names
from gpuvis.enrichment.gene_sets import Enrichment, enrich
from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.matrix.interface import stored_values
from gpuvis.view.derived import derived, improving

T = TypeVar("T")

_QUICK = 5_000_000  # values that can be read between two frames


class ValueAnalysis(ShapeAnalysis):
    @derived()
    def counts(self) -> bool:
        """Whether the genes' values are counts. Flags of 0 and 1 are not."""
        if self.data.counts is not None:
            return self.data.counts
        matrix = self.data.gene_matrix(self.data.fullest)
        if not matrix.holds_counts():
            return False
        _, first = next(matrix.blocks(2**20))
        return bool(np.any(stored_values(first) > 1))

    @derived("normalise", "smoothing")
    def units(self) -> str:
        """What the genes' values are, in a few words; nothing for intensities as measured."""
        parts = []
        if self.settings.normalise:
            parts.append("scaled by cell totals, log(1 + x)")
        elif self.counts:
            parts.append("raw counts")
        if self.settings.smoothing:
            parts.append(f"smoothed ×{self.settings.smoothing}")
        return ", ".join(parts) if self.data.genes else ""

    @derived("depth_correction", "dna", "normalise")
    def times(self) -> list[Expression]:
        settings = self.settings
        dna = (
            settings.dna if settings.depth_correction and settings.dna in self.data.columns else ""
        )
        if dna:
            note(f"Genes were corrected for the fading of {dna} with depth.")
        if settings.normalise:
            note("Each cell's genes were scaled to the median total, and are given as log(1 + x).")
        elif self.counts:
            note("The values are counts, and are shown raw. See --normalise and --smoothing.")
        return [Expression(self.data, cloud, dna, settings.normalise) for cloud in self.data.clouds]

    @derived("times", "cohort")
    def expression(self) -> Expression:
        return self.times[self.settings.cohort]

    @derived("times", "smoothing")
    def columns(self) -> Columns:
        if self.settings.smoothing:
            note("Genes are shown and brushed smoothed over neighbours, and ranked unsmoothed.")
        return Columns(self.data, self.times, self.settings.smoothing)

    @derived("expression", "analysed")
    def analysed_genes(self) -> list[str]:
        if self.settings.analysed:
            return list(self.settings.analysed)
        rows = patterns.most_variable(self.expression.moments, len(self.cloud))
        return [self.data.genes[row] for row in rows]

    def _standardised(self) -> Floats:
        read = partial(self.columns.read, cohort=self.settings.cohort)
        return patterns.standardised(read, self.analysed_genes, len(self.cloud))

    @derived("columns", "cohort", "analysed", "clusters", "found_axes")
    def kmeans(self) -> Category | None:
        if not self.settings.clusters:
            return None
        along = self.cloud.positions @ self.found_axes[0]
        return patterns.cluster(self._standardised(), self.settings.clusters, along)

    @derived("columns", "cohort", "analysed", "components")
    def svd(self) -> patterns.Components | None:
        if not self.settings.components:
            return None
        return patterns.decompose(self._standardised(), self.settings.components)

    @derived("columns", "body", "kmeans", "svd")
    def channels(self) -> Channels:
        positions = position_names(self.data)
        for name, channel in positions.items():
            if name != channel:
                note(f"{name} is the file's own column, so that position is called {channel}.")

        added = {positions["ap"]: self.body.ap, positions["dv"]: self.body.dv}
        if self.svd:
            added |= zip(component_names(len(self.svd.scores)), self.svd.scores, strict=True)
        categories = dict(self.cloud.categories)
        if self.kmeans:
            categories[CLUSTERS] = self.kmeans

        shell = self.fullest_surface.kind == "shell"
        return Channels(self.columns, self.settings.cohort, added, positions, categories, shell)

    @derived("see_through", "tissue_image", "shape")
    def translucent(self) -> bool:
        """Whether cells fade so that what lies behind them shows: other cells, or an image."""
        over_image = bool(self.data.images) and self.settings.tissue_image
        return self.settings.see_through and (self.solid or (over_image and not self.has_polygons))

    @derived("channels", "genes", "stains", "colours", "translucent")
    def dyes(self) -> list[Dye]:
        return dyes_of(self.settings.genes, self.settings, self.channels, self.translucent)

    # Brushes

    @derived("channels")
    def evaluator(self) -> Evaluator:
        return Evaluator(self.channels)

    def parsed(self, text: str) -> Rule:
        labels = {name: category.labels for name, category in self.channels.categories.items()}
        try:
            return parse(text, self.channels.names, labels)
        except GpuvisError as error:
            raise GpuvisError(f"The brush {text[:80]!r} cannot be read. {error}") from None

    @derived("evaluator", "brushes")
    def brushed(self) -> list[Selection]:
        brushes = completed(self.settings.brushes)
        rules = {brush.name: self.parsed(brush.rule) for brush in brushes}
        masks = self.evaluator.masks(rules)
        return [
            Selection(
                name, rules[name], str(brush.colour), brush.shown, mask, int(np.count_nonzero(mask))
            )
            for brush, (name, mask) in zip(brushes, masks.items(), strict=True)
        ]

    @derived("brushed", "active")
    def edited(self) -> Selection | None:
        """The brush that gestures change: the one named, or else the last."""
        wanted = self.settings.active
        return next((one for one in self.brushed[::-1] if wanted in ("", one.name)), None)

    @derived("brushed", "edited")
    def highlights(self) -> list[Selection]:
        """The brushes to draw, from the bottom up."""
        shown = [one for one in self.brushed if one.shown and one.rule != NONE]
        return sorted(shown, key=lambda one: one is self.edited)

    # Passes over all genes. In a live shell a long one is None until it is done.

    @property
    def has_many_values(self) -> bool:
        return self.expression.stored > _QUICK

    def _in_time(self, work: Callable[[], T]) -> Iterator[T | None]:
        if self.has_many_values:
            yield None
        yield work()

    def opening_patterns(self) -> list[defaults.Pattern]:
        if not self.data.genes:
            return []
        return defaults.patterned(self.data, self.times[self.data.fullest_index], defaults.AXES)

    @improving("expression")
    def autocorrelation(self) -> Iterator[statistics.Scores | None]:
        expression = self.expression
        if "morans_i" in vars(expression):  # it chose the opening genes
            return iter([statistics.Scores.of(expression.morans_i)])
        return self._in_time(lambda: statistics.Scores.of(expression.morans_i))

    @derived("similar_to", "genes")
    def compared_gene(self) -> str:
        return self.settings.similar_to or next(iter(self.settings.genes), "")

    @improving("channels", "compared_gene")
    def similar(self) -> Iterator[statistics.Scores | None]:
        if not self.compared_gene:
            return iter([None])
        expression = self.expression
        row = self.columns.index.get(self.compared_gene)
        values = self.channels[self.compared_gene] if row is None else expression.column(row)

        def compare() -> statistics.Scores:
            found = statistics.correlations(expression.matrix, expression.moments, values)
            return statistics.Scores.of(np.where(np.arange(len(found)) == row, np.nan, found))

        return self._in_time(compare)

    @improving("edited")
    def ranking(self) -> Iterator[statistics.Ranking | None]:
        if self.edited is None:
            return iter([None])
        return self._in_time(partial(self.expression.rank, self.edited.mask))

    @improving("brushed", "gmt_fdr")
    def enrichment(self) -> Iterator[Enrichment | None]:
        """The gene sets that are over-represented among each brush's markers."""
        gene_sets = self.data.gene_sets
        if gene_sets is None:
            return iter([None])
        expression = self.expression
        brushes = self.brushed
        fdr = self.settings.gmt_fdr

        def test() -> Enrichment | None:
            markers = {brush.name: expression.rank(brush.mask).markers() for brush in brushes}
            return enrich(gene_sets, markers, np.flatnonzero(expression.moments.squares > 0), fdr)

        return self._in_time(test)

    @improving("expression", "cell")
    def traced_genes(self) -> Iterator[Floats | None]:
        """Every gene of the traced cell."""
        cell = self.cell_of(self.settings.cell)
        if cell is None:
            return iter([None])
        matrix = self.expression.matrix
        return self._in_time(lambda: matrix.cells([cell])[:, 0])
