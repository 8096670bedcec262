"""The modules workspace's panels. `panel_types` lists them; start with `matrix`."""

from gpuvis.modules.panels.activity import Activity
from gpuvis.modules.panels.findings import Enrichment
from gpuvis.modules.panels.information import Information
from gpuvis.modules.panels.layouts import Layouts
from gpuvis.modules.panels.lists import ModuleGenes, ModuleList
from gpuvis.modules.panels.matrix import Matrix
from gpuvis.modules.panels.overlap import Overlap
from gpuvis.modules.panels.overview import Overview
from gpuvis.modules.panels.profile import Profile
from gpuvis.modules.panels.properties import ExperimentProperties, GeneProperties
from gpuvis.modules.panels.whole_matrix import Whole
from gpuvis.modules.workspace import ModulesWorkspace
from gpuvis.view.workspace import PanelTypes


def panel_types(workspace: ModulesWorkspace) -> PanelTypes:
    return {
        "matrix": Matrix,
        "gene-properties": GeneProperties,
        "experiment-properties": ExperimentProperties,
        "overview": Overview,
        "list": ModuleList,
        "information": Information,
        "profile": Profile,
        "enrichment": Enrichment,
        "layouts": Layouts,
        "whole": Whole,
        "activity": Activity,
        "overlap": Overlap,
        "genes": ModuleGenes,
    }
