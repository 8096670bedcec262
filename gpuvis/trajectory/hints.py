"""Which controls apply to the data, and what they offer."""

from pathlib import Path
from typing import TYPE_CHECKING

from gpuvis.trajectory.analysis.metrics import METRICS
from gpuvis.trajectory.data import Field
from gpuvis.view.workspace import Hint

if TYPE_CHECKING:
    from gpuvis.trajectory.workspace import TrajectoryWorkspace

_FOR_MODELS = ("until", "seed", "set", "runs", "system_size")
_FOR_FILES = ("kind", "time", "watch", "header", "separator", "decimal", "clock", "dataset")
_FOR_THE_LINE = ("y_axis", "line", "fisheye", "magnification", "bands")
_FOR_SERIES = (
    "series",
    "run",
    "grains",
    "time",
    "until",
    "set",
    "runs",
    "system_size",
    *_FOR_THE_LINE,
)
_FOR_ENSEMBLES = ("group_by", "brushes", "at")
_FOR_ONE_RUN = ("metrics", "scale", "fisheye", "magnification", "bands", "colour_range", "collapse")
_FOR_THE_METHOD = ("aggregate", "points", "every", "interpolation", "grains")


def is_simulated(workspace: "TrajectoryWorkspace") -> bool:
    if not workspace.sources:
        return True
    from gpuvis.kinetics.sbml.document import is_sbml

    first = workspace.sources[0]
    return isinstance(first, Path) and first.is_file() and is_sbml(first)


def _applies(workspace: "TrajectoryWorkspace", name: str) -> bool:
    settings, data = workspace.settings, workspace.data
    if isinstance(data, Field) and name in _FOR_SERIES:
        return False
    in_ensemble = workspace.page_title() == "Ensemble"
    if name.partition(".")[0] in _FOR_ENSEMBLES:
        return in_ensemble and (name != "group_by" or bool(workspace.groupings))
    if in_ensemble and name in _FOR_ONE_RUN + _FOR_THE_METHOD:
        return False
    if name == "dataset":
        paths = [source for source in workspace.sources if isinstance(source, Path)]
        return any(path.suffix.lower() in (".npz", ".h5", ".hdf5", ".hdf") for path in paths)
    if name == "clock":
        return any("counted in seconds." in text for text in workspace.notes)
    if name in _FOR_MODELS + _FOR_FILES:
        return workspace.simulated == (name in _FOR_MODELS)
    if name in (*_FOR_THE_LINE, "collapse") and workspace.page_title() == "Terrain":
        return False

    return {
        "sample": not workspace.sources,
        "magnification": settings.fisheye,
        "every": settings.points == "nth",
        "run": isinstance(data, Field) or len(data.runs) > 1,
        "grains": isinstance(data, Field) or not data.coarser,
    }.get(name, True)


def hint(workspace: "TrajectoryWorkspace", name: str) -> Hint:
    data = workspace.data
    if not _applies(workspace, name):
        return Hint(hidden=True)
    if name == "next_place" and not workspace.places:
        return Hint(disabled="Nothing stands out.")
    if name == "metrics":
        return Hint(choices=list(METRICS))
    if name == "scale":
        return Hint(low=0, high=max(1, workspace.scale_count() - 1), placeholder="auto")
    if isinstance(data, Field):
        return Hint()

    return {
        "series": Hint(
            choices=list(map(data.caption, data.names)), placeholder="the first that vary"
        ),
        "group_by": Hint(choices=[*workspace.groupings, "none"], placeholder=workspace.grouping),
        "at": Hint(low=data.extent[0], high=data.extent[1], placeholder="widest"),
        "run": Hint(low=1, high=len(data.runs)),
        "grains": Hint(placeholder="by halving"),
        "time": Hint(placeholder=data.time_label),
    }.get(name, Hint())
