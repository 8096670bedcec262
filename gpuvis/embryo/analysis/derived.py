"""Everything that is computed from an embryo and its settings, each part only when what it reads
has changed.
"""

from dataclasses import replace

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.embryo.analysis import patterns, statistics
from gpuvis.embryo.analysis.body_axes import Body, find_axes, turned
from gpuvis.embryo.analysis.brushes.edit import Selection, completed
from gpuvis.embryo.analysis.brushes.evaluate import Evaluator
from gpuvis.embryo.analysis.brushes.parse import parse
from gpuvis.embryo.analysis.brushes.rules import NONE, Rule
from gpuvis.embryo.analysis.channels import Channels, Expression
from gpuvis.embryo.analysis.hues import Dye, dyes_of
from gpuvis.embryo.analysis.placement import Placement, cut, unroll
from gpuvis.embryo.analysis.surface import Surface, find_surface
from gpuvis.embryo.analysis.surface.polygons import Polygons, cell_normals, dual
from gpuvis.embryo.data import CLUSTERS, Category, Cloud, Embryo, component_names
from gpuvis.embryo.settings import EmbryoSettings
from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.view.derived import derived
from gpuvis.view.workspace import Workspace

MOST_POLYGONS = 100_000


class Analysis(Workspace[Embryo, EmbryoSettings]):
    @property
    def cloud(self) -> Cloud:
        return self.data.clouds[self.settings.cohort]

    # Shape

    @derived()
    def fullest_surface(self) -> Surface:
        surface = find_surface(self.data.fullest.positions, self.data.neighbours)
        if surface.kind == "solid":
            note(
                "The cells do not lie on one surface, so they are drawn as spheres. --clip cuts"
                " into them."
            )
        elif surface.kind == "flat":
            note("The cells lie in a plane, and are drawn as flat Voronoi cells.")
        return surface

    @derived("cohort")
    def surface(self) -> Surface:
        """Cohorts of the same cells share their triangles, so that polygons move with time and do
        not flicker.
        """
        usual = self.fullest_surface
        if self.cloud is self.data.fullest or (self.data.same_cells and usual.kind != "flat"):
            return usual
        if usual.kind == "solid":
            return replace(usual, nudges=np.zeros((len(self.cloud), 3), np.float32))
        return find_surface(self.cloud.positions)

    @derived("surface")
    def polygons(self) -> Polygons:
        """In the input's own coordinates. A solid has none."""
        surface = self.surface
        points = np.vstack([self.cloud.positions + surface.nudges, surface.ghosts])
        return dual(points, surface.mesh, len(self.cloud), surface.spacing)

    @derived("long_axis")
    def found_axes(self) -> Floats:
        wanted = (
            "x"
            if self.data.aligned and self.settings.long_axis == "auto"
            else self.settings.long_axis
        )
        return find_axes(self.data.fullest.positions, wanted, self.fullest_surface.kind == "flat")

    @derived("found_axes", "flip_ap", "flip_dv", "turn")
    def pose(self) -> tuple[Floats, Floats]:
        """The rotation and the shift that take the input's coordinates to the body's."""
        rotation = turned(
            self.found_axes, self.settings.flip_ap, self.settings.flip_dv, self.settings.turn
        )
        points = self.data.fullest.positions @ rotation.T
        return rotation, -(points.min(axis=0) + points.max(axis=0)) / 2

    @derived("surface", "pose")
    def body(self) -> Body:
        rotation, shift = self.pose
        return Body(
            self.cloud.positions @ rotation.T + shift,
            self.surface.kind == "shell",
            self.surface.closed,
        )

    @property
    def has_polygons(self) -> bool:
        few = len(self.cloud) <= MOST_POLYGONS
        return (
            self.surface.kind != "solid"
            and {"auto": few, "polygons": True, "spheres": False}[self.settings.shape]
        )

    @derived("surface", "pose", "shape")
    def whole(self) -> Placement:
        surface = self.surface
        points = self.cloud.positions + self.surface.nudges
        normals = cell_normals(points, surface.mesh) if surface.kind == "shell" else None
        polygons = self.polygons if self.has_polygons else None
        placed = Placement(
            np.arange(len(points)), points, surface.spacing, normals, polygons, surface.closed
        )
        return placed.moved(*self.pose)

    @derived("whole", "clip", "clip_from")
    def placed(self) -> Placement:
        return cut(self.whole, self.settings.clip_from, self.settings.clip)

    @derived("body", "shape")
    def unrolled(self) -> Placement:
        return unroll(self.body, self.surface, self.has_polygons)

    # Values

    @derived("depth_correction", "dna")
    def expression(self) -> Expression:
        if self.settings.depth_correction:
            note(f"Genes were corrected for the fading of {self.settings.dna} with depth.")
        return Expression(self.data, self.settings.dna if self.settings.depth_correction else "")

    @property
    def gene_values(self) -> Floats:
        """The values of the genes at this time, as (genes, cells)."""
        return self.expression.values(self.settings.cohort)[: len(self.data.genes)]

    @derived("expression", "cohort")
    def moments(self) -> statistics.Moments:
        return statistics.moments(self.expression.values(self.settings.cohort))

    @derived("expression", "cohort", "analysed")
    def analysed_rows(self) -> Ints:
        if self.settings.analysed:
            return np.array([self.expression.index[name] for name in self.settings.analysed])
        return patterns.most_variable(self.moments, len(self.data.genes))

    def _standardised(self) -> Floats:
        return patterns.standardised(
            self.expression.values(self.settings.cohort), self.moments, self.analysed_rows
        )

    @derived("expression", "cohort", "analysed", "clusters", "found_axes")
    def kmeans(self) -> Category | None:
        if not self.settings.clusters:
            return None
        return patterns.cluster(
            self._standardised(), self.settings.clusters, self.cloud.positions @ self.found_axes[0]
        )

    @derived("expression", "cohort", "analysed", "components")
    def svd(self) -> patterns.Components | None:
        return (
            patterns.decompose(self._standardised(), self.settings.components)
            if self.settings.components
            else None
        )

    @derived("expression", "body", "kmeans", "svd")
    def channels(self) -> Channels:
        added = {"ap": self.body.ap, "dv": self.body.dv}
        if self.svd:
            added |= zip(component_names(len(self.svd.scores)), self.svd.scores, strict=True)
        categories = {**self.cloud.categories, **({CLUSTERS: self.kmeans} if self.kmeans else {})}
        return Channels(
            self.expression,
            self.settings.cohort,
            added,
            categories,
            self.fullest_surface.kind == "shell",
        )

    @derived("channels", "genes", "stains", "colours")
    def dyes(self) -> list[Dye]:
        return dyes_of(self.settings.genes, self.settings, self.channels)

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
        return next(
            (one for one in self.brushed[::-1] if self.settings.active in ("", one.name)), None
        )

    @derived("brushed", "edited")
    def highlights(self) -> list[Selection]:
        """The brushes to draw, from the bottom up."""
        shown = [one for one in self.brushed if one.shown and one.rule != NONE]
        return sorted(shown, key=lambda one: one is self.edited)

    @derived("edited")
    def ranking(self) -> statistics.Ranking | None:
        return self.edited and self.rank(self.edited)

    def rank(self, brush: Selection) -> statistics.Ranking:
        whole = statistics.Moments._make(part[: len(self.data.genes)] for part in self.moments)
        return statistics.rank_genes(self.gene_values, whole, brush.mask)

    def cell_of(self, row: int | None) -> int | None:
        """Return the cell in a row of the input, if it exists at this time."""
        rows = self.cloud.rows
        if row is None or row > rows[-1]:
            return None
        cell = int(np.searchsorted(rows, row))
        return cell if rows[cell] == row else None
