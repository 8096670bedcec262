"""From whatever the user points at to an open workspace."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gpuvis import catalogue
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import collecting_notes
from gpuvis.files.access import list_folder, reachable, readable, suffix
from gpuvis.files.form import Form, tables_in_form
from gpuvis.state import SUFFIX, is_state, open_state, read_state
from gpuvis.view.workspace import Source, Workspace

_CLEAR_LEAD = 0.19  # by which one workspace's score must beat the others
_LIKELY = 0.45  # below which even the best score is no reason to choose
_NO_TABLES = (".npy", ".npz", ".h5", ".hdf5", ".h5ad", ".mat", ".cls", ".xml", ".sbml", ".json")


class Ambiguous(GpuvisError):
    """The files fit several workspaces, or none.

    `cause` says what is wrong with a file that cannot be read.
    """

    def __init__(self, paths: Sequence[Path], names: Sequence[str], cause: str = "") -> None:
        self.names = list(names)
        self.cause = cause
        listed = "".join(
            f"\n  gpuvis {name} PATH...".ljust(32) + catalogue.WORKSPACES[name].purpose
            for name in names
        )
        subject = f"{some(paths, 3)} {'is' if len(paths) == 1 else 'are'}"
        super().__init__(
            f"{cause}\nIt is not clear which workspace {subject} for. Choose one:{listed}".lstrip()
        )


def recognise(paths: Sequence[Path], given: Mapping[str, Any] | None = None) -> str:
    """Return the name of the workspace that these files are for, or raise Ambiguous.

    `given` holds settings.
    """
    form = Form.named(None, *map((given or {}).get, ("separator", "decimal")))
    with collecting_notes(), tables_in_form(form):
        return _recognise(paths)


def _recognise(paths: Sequence[Path]) -> str:
    for path in paths:
        if not os.path.isdir(reachable(path)):
            readable(path)
        elif len(paths) == 1 and not list_folder(path):
            raise GpuvisError(f"The folder {path} is empty.")

    if is_state(paths):
        return read_state(paths[0]).workspace
    scores = {}
    for name in catalogue.WORKSPACES:
        try:
            scores[name] = catalogue.workspace_type(name).recognise(paths)
        except GpuvisError:
            scores[name] = 0

    highest = max(scores.values())
    best = [name for name in scores if highest < _LIKELY or scores[name] > highest - _CLEAR_LEAD]
    best.sort(key=scores.__getitem__, reverse=True)
    if len(best) > 1:
        unread = not any(scores.values()) or suffix(paths[0]) == ".xlsx"
        raise Ambiguous(paths, best, _fault_of(paths[0]) if unread else "")
    return best[0]


def _fault_of(path: Path) -> str:
    """Say what keeps a file from being read as a table, if anything does."""
    # Polars is slow to load, and a sample does without it.
    from gpuvis.files.table import read_table

    try:
        if path.is_file() and suffix(path) not in _NO_TABLES:
            read_table(path)
    except GpuvisError as error:
        return str(error)
    return ""


def open_workspace(
    name: str | None, sources: Sequence[Source], given: Mapping[str, Any]
) -> Workspace[Any, Any]:
    """Open files, data in memory, a saved state or the sample.

    Without a name, the files are recognised.
    """
    sources = [Path(source) if isinstance(source, str) else source for source in sources]
    paths = [source for source in sources if isinstance(source, Path)]
    if len(sources) > 1 and (states := [path for path in paths if path.name.endswith(SUFFIX)]):
        raise GpuvisError(
            f"{states[0]} is a saved state, which finds its own inputs. Open it alone."
        )
    if name is None:
        if not paths or len(paths) < len(sources):
            raise GpuvisError(
                "Name the workspace for a sample or for data in memory:"
                f" {', '.join(catalogue.WORKSPACES)}."
            )
        name = recognise(paths, given)
    if len(sources) == 1 and is_state(paths):
        if (saved := read_state(paths[0]).workspace) != name:
            raise GpuvisError(
                f"{paths[0]} is a saved state of the {saved} workspace. Use: gpuvis open {paths[0]}"
            )
        return open_state(paths[0], given)
    return catalogue.workspace_type(name)(sources, given)
