"""Saved state: the inputs by relative path and checksum, and the settings, as versioned JSON."""

import hashlib
import json
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from gpuvis import __version__, catalogue
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import progress
from gpuvis.files.access import reachable, readable
from gpuvis.files.resources import SAMPLE_DATA
from gpuvis.files.roles.preview import without_asking
from gpuvis.files.text import peek, read_text
from gpuvis.files.write import atomic
from gpuvis.view.fields import shape_of
from gpuvis.view.settings import Frozen, Settings
from gpuvis.view.workspace import Workspace

SUFFIX = ".gpuvis.json"
VERSION = 2

_FORMAT = "gpuvis-state"
# Settings that version 1 lacked and that now start otherwise, each as version 1 behaved.
_AS_IN_VERSION_1: dict[str, dict[str, Any]] = {
    "embryo": {
        "see_through": False,
        "sections_as": "stacked",
        "tissue_image": False,
        "positions_keep_names": True,
    },
    "heatmap": {"tree_heights": "root", "only_varying": False, "sum_by": ["none"]},
    "landscape": {"saddles": False},
    "modules": {"open_on": "matrix", "normalise": "none"},
}


class MissingInputs(GpuvisError):
    """A state's inputs are not where it says."""


class Input(Frozen):
    path: str
    sha256: str


class State(Frozen):
    """The file's content. Paths are relative to the file's folder, with forward slashes."""

    format: Literal["gpuvis-state"]
    version: int
    written_by: str
    workspace: str
    sources: tuple[str, ...]  # what was opened: files or folders, none for the sample
    inputs: tuple[Input, ...]  # every file that was read
    settings: dict[str, Any]


def is_state(paths: Sequence[Path]) -> bool:
    if len(paths) != 1:
        return False
    start = peek(paths[0]).lstrip()
    return paths[0].name.endswith(SUFFIX) or (start.startswith("{") and f'"{_FORMAT}"' in start)


def save_state(workspace: Workspace[Any, Any], path: Path) -> None:
    if not all(isinstance(source, Path) for source in workspace.sources):
        raise GpuvisError(
            "A saved state refers to files, but this data came from memory. Write it to a file"
            " first."
        )

    folder = path.parent.resolve()
    model = workspace.settings_type
    settings = workspace.settings.model_dump(mode="json", exclude=set(model.names("transient")))
    settings = _with_paths(model, settings, lambda name: _relative(Path(str(name)), folder))
    state = State(
        format="gpuvis-state",
        version=VERSION,
        written_by=f"gpuvis {__version__}",
        workspace=workspace.name,
        sources=tuple(_relative(source, folder) for source in workspace.sources),
        inputs=tuple(
            Input(path=_relative(file, folder), sha256=_checksum(file))
            for file in _own_inputs(workspace)
        ),
        settings=settings,
    )
    with atomic(path, workspace.inputs) as partial:
        partial.write_text(
            json.dumps(state.model_dump(), indent=1, allow_nan=False) + "\n", encoding="utf-8"
        )


def read_state(path: Path) -> State:
    try:
        content = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise GpuvisError(f"{path} is not valid JSON ({error}). Save the state again.") from error

    if not isinstance(content, dict) or content.get("format") != _FORMAT:
        raise GpuvisError(f"{path} is not a state saved by gpuvis.")
    if content.get("version") not in range(1, VERSION + 1):
        raise GpuvisError(
            f"{path} has format version {content.get('version')!r}, but this gpuvis reads up to"
            f" {VERSION}.\nUpgrade gpuvis to open it."
        )

    try:
        return State.checked(content)
    except GpuvisError as error:
        raise GpuvisError(f"{path} is damaged: {error}") from error


def open_state(path: Path, overrides: Mapping[str, Any] | None = None) -> Workspace[Any, Any]:
    """Reopen a workspace. Missing inputs are an error, and changed or added ones a note."""
    state = read_state(path)
    folder = path.parent.resolve()
    kind = catalogue.workspace_type(state.workspace)

    def locate(name: object) -> Path:
        return reachable(os.path.normpath(folder / str(name)))

    sources = [locate(name) for name in state.sources]
    expected = {locate(i.path): i.sha256 for i in state.inputs}
    if missing := [
        file for file in dict.fromkeys([*sources, *expected]) if not os.path.exists(file)
    ]:
        raise MissingInputs(
            f"{path} needs inputs that are missing: {some(missing)}.\nPut them back, or move it"
            " with them."
        )
    settings = _with_paths(kind.settings_type, state.settings, locate)
    if state.version == 1:
        settings = {**_AS_IN_VERSION_1.get(state.workspace, {}), **settings}
    changed = [file.name for file, checksum in expected.items() if _checksum(file) != checksum]
    change = f"These inputs have changed since the state was saved: {some(changed)}."
    try:
        with without_asking():
            workspace = kind(sources, {**settings, **(overrides or {})})
    except GpuvisError as error:
        raise GpuvisError(f"{path}: {error}\n{change if changed else ''}".rstrip()) from error
    known = {file.resolve() for file in expected}
    if changed:
        workspace.add_note(change)
    if added := [file.name for file in _own_inputs(workspace) if file.resolve() not in known]:
        workspace.add_note(f"These inputs are new since the state was saved: {some(added)}.")
    return workspace


def _with_paths(
    model: type[Settings], values: Mapping[str, Any], convert: Callable[[object], object]
) -> dict[str, Any]:
    """Return the settings with every path among them converted."""
    result = dict(values)
    for name, field in model.model_fields.items():
        if shape_of(field).kind in ("path", "paths") and (value := values.get(name)):
            result[name] = list(map(convert, value)) if isinstance(value, list) else convert(value)
    return result


def _own_inputs(workspace: Workspace[Any, Any]) -> list[Path]:
    """The user's files. A sample's belong to the installation."""
    return [
        file
        for file in workspace.inputs
        if workspace.sources or not file.resolve().is_relative_to(SAMPLE_DATA)
    ]


def _relative(path: Path, folder: Path) -> str:
    full = path.resolve() if path.is_dir() else path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(full, folder)).as_posix()
    except ValueError:  # on another Windows drive
        return full.as_posix()


def _checksum(path: Path) -> str:
    progress(f"Checking {path.name}")
    with readable(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
