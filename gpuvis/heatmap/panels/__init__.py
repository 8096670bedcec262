"""The heatmap workspace's panels. `panel_types` lists them; start with `overview`."""

from gpuvis.heatmap.panels.card import Card
from gpuvis.heatmap.panels.cluster_lists import ClusterGenes, Enriched
from gpuvis.heatmap.panels.detail import Detail
from gpuvis.heatmap.panels.hidden import Hidden
from gpuvis.heatmap.panels.overview import Overview
from gpuvis.heatmap.panels.pipeline import Pipeline
from gpuvis.heatmap.panels.samples import Samples
from gpuvis.heatmap.workspace import HeatmapWorkspace
from gpuvis.view.workspace import PanelTypes


def panel_types(workspace: HeatmapWorkspace) -> PanelTypes:
    return {
        "overview": Overview,
        "detail": Detail,
        "pipeline": Pipeline,
        "card": Card,
        "genes": ClusterGenes,
        "enriched": Enriched,
        "hidden": Hidden,
        "samples": Samples,
    }
