"""The embryo workspace's panels. `panel_types` lists them; start with `embryo`."""

from functools import partial

from gpuvis.embryo.panels import (
    embryo,
    gene_lists,
    lists,
    parallel,
    parallel3d,
    profiles,
    scatter,
    slices,
    surfaces,
    tissues,
    volume,
)
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.workspace import PanelTypes


def panel_types(workspace: EmbryoWorkspace) -> PanelTypes:
    pairs = (("left", "right"), ("dorsal", "ventral"), ("anterior", "posterior"))
    return {
        "embryo": embryo.Embryo3D,
        "unrolled": embryo.Unrolled,
        **{"-".join(sides): partial(embryo.Orthographic, sides=sides) for sides in pairs},
        "volume": volume.GeneVolume,
        "tissues": tissues.Tissues,
        "slice": slices.FlatSlice,
        "slice-3d": slices.SliceInBody,
        "surfaces": surfaces.Surfaces,
        "parallel": parallel.Parallel,
        "parallel-3d": parallel3d.Parallel3D,
        "scatter": scatter.Scatter,
        "profiles": profiles.Profiles,
        "cell": gene_lists.CellValues,
        "brushes": lists.Brushes,
        "ranking": gene_lists.Ranking,
        "genes": gene_lists.PatternedGenes,
        "similar": gene_lists.SimilarGenes,
        "volumes": lists.Volumes,
        "enrichment": lists.Enriched,
    }
