"""From whatever the user points at to an open workspace."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gpuvis import catalogue
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import collecting_notes
from gpuvis.files.access import reachable, readable
from gpuvis.state import is_state, open_state, read_state
from gpuvis.view.workspace import Source, Workspace

_CLEAR_LEAD = 0.19  # by which one workspace's score must beat the others


class Ambiguous(GpuvisError):
    """The files fit several workspaces, or none."""

    def __init__(self, paths: Sequence[Path], names: Sequence[str]) -> None:
        self.names = list(names)
        listed = "".join(f"\n  gpuvis {name} PATH...".ljust(32) + catalogue.WORKSPACES[name].purpose for name in names)
        super().__init__(f"It is not clear which workspace {some(paths, 3)} is for. Choose one:{listed}")


def recognise(paths: Sequence[Path]) -> str:
    """Return the name of the workspace that these files are for, or raise Ambiguous."""
    for path in paths:
        if not reachable(path).is_dir():
            readable(path)
    if is_state(paths):
        return read_state(paths[0]).workspace
    scores = {}
    for name in catalogue.WORKSPACES:
        try:
            with collecting_notes():
                scores[name] = catalogue.workspace_type(name).recognise(paths)
        except GpuvisError:
            scores[name] = 0
    best = sorted(
        (name for name in scores if scores[name] > max(scores.values()) - _CLEAR_LEAD),
        key=scores.__getitem__,
        reverse=True,
    )
    if len(best) > 1:
        raise Ambiguous(paths, best)
    return best[0]


def open_workspace(name: str | None, sources: Sequence[Source], given: Mapping[str, Any]) -> Workspace[Any, Any]:
    """Open files, data in memory, a saved state or the sample. Without a name, the files are recognised."""
    sources = [Path(source) if isinstance(source, str) else source for source in sources]
    paths = [source for source in sources if isinstance(source, Path)]
    if name is None:
        if not paths or len(paths) < len(sources):
            raise GpuvisError(
                f"Name the workspace for a sample or for data in memory: {', '.join(catalogue.WORKSPACES)}."
            )
        name = recognise(paths)
    if len(sources) == 1 and is_state(paths):
        if (saved := read_state(paths[0]).workspace) != name:
            raise GpuvisError(f"{paths[0]} is a saved state of the {saved} workspace. Use: gpuvis open {paths[0]}")
        return open_state(paths[0], given)
    return catalogue.workspace_type(name)(sources, given)
