"""From whatever the user points at to an open workspace."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gpuvis import catalogue
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import collecting_notes
from gpuvis.files.access import list_folder, reachable, readable, suffix
from gpuvis.files.form import tables_in_form
from gpuvis.files.formats.registry import Found, find, refuse_unsupported
from gpuvis.state import SUFFIX, is_state, open_state, read_state
from gpuvis.view.settings import Settings
from gpuvis.view.workspace import Source, Workspace

_CLEAR_LEAD = 0.19  # by which one workspace's score must beat the others
_LIKELY = 0.45  # below which even the best score is no reason to choose
_LEADING = 0.6  # from which plain tables decide, and files with a signature go along
_NO_TABLES = (".npy", ".npz", ".h5", ".hdf5", ".h5ad", ".mat", ".cls", ".xml", ".sbml", ".json")


class Ambiguous(GpuvisError):
    """The files fit several workspaces, or none.

    `cause` says what is wrong with a file that cannot be read.
    """

    def __init__(self, paths: Sequence[Path], names: Sequence[str], cause: str = "") -> None:
        self.names = list(names)
        self.cause = cause

        subject = f"{some(paths, 3)} {'is' if len(paths) == 1 else 'are'}"
        lines = [cause, f"It is not clear which workspace {subject} for. Choose one:"]
        for name in names:
            lines.append(f"  gpuvis {name} PATH...".ljust(31) + catalogue.WORKSPACES[name].purpose)
        super().__init__("\n".join(lines).lstrip())


def recognise(paths: Sequence[Path], given: Mapping[str, Any] | None = None) -> str:
    """Return the name of the workspace that these files are for, or raise Ambiguous.

    `given` holds settings.
    """
    shared = {name: value for name, value in (given or {}).items() if name in Settings.model_fields}
    with collecting_notes(), tables_in_form(Settings.checked(shared).form()):
        return _recognise(paths)


def _recognise(paths: Sequence[Path]) -> str:
    for path in paths:
        if not os.path.isdir(reachable(path)):
            readable(path)
        elif len(paths) == 1 and not list_folder(path):
            raise GpuvisError(f"The folder {path} is empty.")
    if is_state(paths):
        return read_state(paths[0]).workspace

    found = find(paths)
    refuse_unsupported(found)
    signed = _by_signature(found)
    if len(signed) == 1:
        return signed[0]

    scores = {name: _score(name, paths) for name in signed or catalogue.WORKSPACES}
    highest = max(scores.values())
    best = [name for name in scores if highest < _LIKELY or scores[name] > highest - _CLEAR_LEAD]
    best.sort(key=scores.__getitem__, reverse=True)
    if len(best) > 1:
        unread = not any(scores.values()) or suffix(paths[0]) == ".xlsx"
        raise Ambiguous(paths, best, _fault_of(paths[0]) if unread else "")
    return best[0]


def _by_signature(found: Sequence[Found]) -> list[str]:
    """Return the workspaces that can use all the formats found, or else those that open any."""
    plain = [item.path for item in found if item.format is None]
    formats = [item.format for item in found if item.format and item.format.workspaces]
    telling = [item for item in formats if not item.general]
    if plain and not telling:
        return []  # a container beside a table says little

    formats = telling or formats
    opening = [
        name for name in catalogue.WORKSPACES if any(name in item.workspaces for item in formats)
    ]
    using_all = [
        name
        for name in catalogue.WORKSPACES
        if all(name in item.workspaces + item.beside for item in formats)
    ]
    if plain:  # such as a table of modules, to which the matrix only adds expression
        others = (name for name in using_all if name not in opening)
        if led := [name for name in others if _score(name, plain) >= _LEADING]:
            return led
    return [name for name in opening if name in using_all] or opening


def _score(name: str, paths: Sequence[Path]) -> float:
    try:
        return catalogue.workspace_type(name).recognise(paths)
    except GpuvisError:
        return 0


def _fault_of(path: Path) -> str:
    """Say what keeps a file from being read as a table, if anything does."""
    from gpuvis.files.table import read_table  # Polars is slow to load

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
    states = [path for path in paths if path.name.endswith(SUFFIX)]
    if states and len(sources) > 1:
        raise GpuvisError(
            f"{states[0]} is a saved state, which finds its own inputs. Open it alone."
        )

    if name is None:
        if not paths or len(paths) < len(sources):
            names = ", ".join(catalogue.WORKSPACES)
            raise GpuvisError(f"Name the workspace for a sample or for data in memory: {names}.")
        name = recognise(paths, given)

    if len(sources) == 1 and is_state(paths):
        if (saved := read_state(paths[0]).workspace) != name:
            raise GpuvisError(
                f"{paths[0]} is a saved state of the {saved} workspace. Use: gpuvis open {paths[0]}"
            )
        return open_state(paths[0], given)

    if len(sources) == len(paths) == 1 and not os.path.isdir(reachable(paths[0])):
        refuse_unsupported(find(paths))
    return catalogue.workspace_type(name)(sources, given)
