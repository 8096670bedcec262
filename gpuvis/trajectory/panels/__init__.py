"""The trajectory workspace's panels. `panel_types` lists them; start with `trajectory`."""

from gpuvis.trajectory.data import Field
from gpuvis.trajectory.panels.distribution import Distribution
from gpuvis.trajectory.panels.ensemble import EnsemblePanel
from gpuvis.trajectory.panels.field import FieldPanel
from gpuvis.trajectory.panels.lists import Enough, Places, Runs
from gpuvis.trajectory.panels.noise import Noise
from gpuvis.trajectory.panels.raster import Raster
from gpuvis.trajectory.panels.terrain import Terrain
from gpuvis.trajectory.panels.trajectory import Trajectory
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.workspace import PanelTypes


def panel_types(workspace: TrajectoryWorkspace) -> PanelTypes:
    shared: PanelTypes = {"places": Places, "terrain": Terrain}
    if isinstance(workspace.data, Field):
        return {"field": FieldPanel, **shared}

    types: PanelTypes = {"trajectory": Trajectory, **shared, "noise": Noise, "enough": Enough}
    if len(workspace.data.runs) > 1:
        types |= {"ensemble": EnsemblePanel, "raster": Raster}
        types |= {"distribution": Distribution, "runs": Runs}
    return types
