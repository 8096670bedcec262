"""The analyses for seeing inside: what the legend hides, genes as volumes, and tissues."""

from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.embryo.analysis import volumes
from gpuvis.embryo.analysis.channels import rounded_range
from gpuvis.embryo.analysis.defaults import MOST_TISSUES, tissue_category
from gpuvis.embryo.analysis.derived import ValueAnalysis
from gpuvis.embryo.analysis.hues import Dye, label_colours
from gpuvis.embryo.analysis.showing import (
    REST,
    Showing,
    by_genes,
    by_labels,
    covering_labels,
    with_brushes,
)
from gpuvis.embryo.data import Category
from gpuvis.feedback import note, progress
from gpuvis.view.derived import derived

_VOXELS = 96  # along a gene volume's longest side, at most
_BRIGHTEST = 0.97  # the quantile of a volume's lit voxels that has the full hue
_DARKEST = 0.15  # of the way up to it, below which a volume is clear


class Volume(NamedTuple):
    """A gene's mean level on the grid, and the range of it that is shown."""

    dye: Dye
    field: Floats


class Analysis(ValueAnalysis):
    @derived("channels", "colour_by")
    def colouring(self) -> Category | None:
        return self.channels.categories.get(self.settings.colour_by)

    @derived("colouring")
    def has_unlabelled(self) -> bool:
        return self.colouring is not None and bool(np.isnan(self.colouring.codes).any())

    @derived("colouring", "genes", "highlights", "translucent")
    def legend_names(self) -> list[str]:
        colours = self.colouring.labels if self.colouring else self.settings.genes
        brushes = [brush.name for brush in self.highlights]
        meshes = [mesh.name for mesh in self.data.meshes]
        return list(dict.fromkeys([*brushes, *colours, REST, *meshes]))

    @derived("legend_names", "hidden", "only")
    def hidden_entries(self) -> frozenset[str]:
        """Isolating cells leaves the meshes, which tell where in the body they are."""
        names = set(self.legend_names)
        hidden = names.intersection(self.settings.hidden)
        if alone := names.intersection(self.settings.only):
            labels = self.colouring.labels if self.colouring else ()
            meshes = {mesh.name for mesh in self.data.meshes}.difference(labels)
            hidden |= names - alone - (meshes if alone - meshes else set())
        return frozenset(hidden)

    @derived("colouring", "hidden", "only", "translucent", "sections_shown")
    def faded_labels(self) -> list[str]:
        """The labels that lie round the others, and so are drawn translucent."""
        stacked = self.solid and self.sections_shown == "stacked"
        return self.covering_tissues if self.colouring and self.translucent and stacked else []

    @derived("dyes", "colouring", "hidden", "only", "faded_labels", "highlights")
    def showing(self) -> Showing:
        hidden = self.hidden_entries
        if self.colouring:
            base = by_labels(self.colouring, hidden, self.faded_labels)
        else:
            base = by_genes(self.dyes, self.channels, hidden)
        return with_brushes(base, self.highlights, hidden, set(self.settings.hidden))

    @derived("dyes", "hidden_entries")
    def shown_dyes(self) -> list[Dye]:
        return [dye for dye in self.dyes if dye.gene not in self.hidden_entries]

    @property
    def mapped_dye(self) -> Dye | None:
        """The gene that takes the user's colour map in place of a hue, as one shown alone does."""
        alone = len(self.dyes) == len(self.shown_dyes) == 1 and self.colouring is None
        return self.dyes[0] if alone and self.settings.colour_map else None

    # Volumes

    @derived("cohort")
    def density(self) -> volumes.Density:
        return volumes.density(self.cloud.positions, _VOXELS, blur=0.9)

    @derived("density", "channels", "genes")
    def gene_fields(self) -> Floats:
        columns = [self.channels[gene] for gene in self.settings.genes]
        return volumes.mean_fields(self.density, columns)

    @derived("gene_fields", "dyes")
    def gene_volumes(self) -> list[Volume]:
        """Means are less extreme than cells, so a range that is not the user's is found anew."""
        given = {stain.gene for stain in self.settings.stains if stain.range}
        within = self.density.field > 0.6 * self.density.usual
        found = []
        for dye, field in zip(self.dyes, self.gene_fields, strict=True):
            values = field[within]
            if dye.gene not in given and len(values) and np.ptp(values):
                mean = float(values.mean(dtype=float))
                high = float(np.quantile(values[values >= mean], _BRIGHTEST))
                low, high = rounded_range(mean + _DARKEST * (high - mean), high)
                dye = dye._replace(low=low, high=high)
            found.append(Volume(dye, field))
        return found

    @derived("channels", "colour_by")
    def tissue_column(self) -> str:
        """The category whose labels get surfaces."""
        return self.settings.colour_by or tissue_category(self.data)

    @derived("channels", "tissue_column")
    def label_tissues(self) -> list[volumes.Tissue]:
        category = self.channels.categories.get(self.tissue_column)
        if category is None or self.fullest_surface.kind == "flat":
            return []
        numbers = category.numbers()
        sizes = np.bincount(numbers, minlength=len(category.labels) + 1)[:-1]
        largest = np.sort(np.argsort(-sizes, kind="stable")[:MOST_TISSUES])
        if len(sizes) > MOST_TISSUES:
            note(f"Of {len(sizes):,} labels, the {MOST_TISSUES} with most cells get surfaces.")

        colours = label_colours(category)
        found: list[volumes.Tissue] = []
        for number in largest[sizes[largest] > 0]:
            progress("Finding the tissues' surfaces", len(found) / len(largest))
            points = self.cloud.positions[numbers == number]
            found.append(volumes.tissue(points, category.labels[number], colours[number], "label"))
        return found

    @derived("brushed")
    def brush_tissues(self) -> list[volumes.Tissue]:
        if self.fullest_surface.kind == "flat":
            return []
        return [
            volumes.tissue(self.cloud.positions[brush.mask], brush.name, brush.colour, "brush")
            for brush in self.brushed
        ]

    def shows_tissue(self, name: str) -> bool:
        only = self.settings.only
        isolating = any(tissue.mesh.name in only for tissue in self.tissues)
        return name not in self.settings.hidden and (name in only or not isolating)

    @derived("channels", "tissue_column", "hidden", "only")
    def covering_tissues(self) -> list[str]:
        category = self.channels.categories.get(self.tissue_column)
        if category is None or set(self.settings.only).intersection(category.labels):
            return []
        return covering_labels(category, self.cloud.positions, frozenset(self.settings.hidden))

    @derived("label_tissues", "brush_tissues")
    def tissues(self) -> list[volumes.Tissue]:
        return [*self.brush_tissues, *self.label_tissues]
