"""Everything that a page may ask for.

Arguments are validated against the annotations before a method runs.
"""

import json
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, StrictInt, ValidationError, validate_call
from pydantic.fields import FieldInfo

from gpuvis.catalogue import WORKSPACES, settings_type
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import printable
from gpuvis.files.access import list_folder, reachable
from gpuvis.files.text import peek
from gpuvis.files.write import safe_name
from gpuvis.opening import Ambiguous, open_workspace, recognise
from gpuvis.shells.figure import save_figure
from gpuvis.shells.frame_scheduler import Size
from gpuvis.shells.results import export, results
from gpuvis.shells.web.tabs import Tabs
from gpuvis.shells.web.transfer import UPLOADS, Transfers
from gpuvis.state import SUFFIX, MissingInputs, is_state, save_state
from gpuvis.view import controls
from gpuvis.view.events import Button, Event
from gpuvis.view.fields import from_text, shape_of, to_text
from gpuvis.view.settings import about

Name = Annotated[str, Field(max_length=4096)]
# A position as a fraction of the panel; a drag may leave it.
Share = Annotated[float, Field(ge=-50, le=50)]
Side = Annotated[int, Field(ge=1, le=8192)]
Address = Annotated[tuple[Name | StrictInt, ...], Field(min_length=1, max_length=3)]
Paths = Annotated[list[Name], Field(max_length=100_000)]

_MOST_LISTED = 3000
_ALLOWED: dict[str, Callable[..., Any]] = {}


def request(method: Callable[..., Any]) -> Callable[..., Any]:
    _ALLOWED[method.__name__] = validate_call(
        config=ConfigDict(allow_inf_nan=False, defer_build=True)
    )(method)
    return method


def _reading_fields(kind: str) -> dict[str, FieldInfo]:
    """Return the settings that say how files are read, without those that name further files."""
    model = settings_type(kind)
    fields = {name: model.model_fields[name] for name in model.names("input") if name != "sample"}
    return {
        name: info for name, info in fields.items() if shape_of(info).kind not in ("path", "paths")
    }


class Requests:
    """These run on the engine's thread, where files outside the root cannot be reached."""

    def __init__(self, tabs: Tabs, root: Path, transfers: Transfers) -> None:
        self._tabs = tabs
        self._root = root
        self._transfers = transfers

    def answer(self, name: object, arguments: object) -> Any:
        if not isinstance(name, str) or name not in _ALLOWED or not isinstance(arguments, dict):
            raise GpuvisError("The server does not know that request.")
        try:
            return _ALLOWED[name](self, **{str(key): value for key, value in arguments.items()})
        except ValidationError as error:
            raise GpuvisError(
                f"The request '{name}' is not valid: {error.errors()[0]['msg']}."
            ) from None

    # Files and tabs

    @request
    def browse(self, folder: Name) -> dict[str, Any]:
        path = reachable(self._root / folder).resolve()
        if not path.is_relative_to(self._root):
            raise GpuvisError("That folder lies outside the one that this server may list.")

        found = [
            entry
            for entry in list_folder(path)
            if entry.exists() and printable(entry.name) == entry.name
        ]
        entries = [
            {"name": entry.name, "folder": entry.is_dir(), "bytes": entry.stat().st_size}
            for entry in sorted(found, key=lambda entry: not entry.is_dir())[:_MOST_LISTED]
        ]
        return {
            "parts": path.relative_to(self._root).parts,
            "entries": entries,
            "more": len(found) - len(entries),
        }

    @request
    def open(
        self, paths: Paths, kind: Name | None = None, typed: dict[Name, Name] | None = None
    ) -> None:
        """`typed` holds the text of settings that `reading` offers."""
        self._tabs.check_room()
        given: dict[str, Any] = {"theme": self._tabs.theme}
        for name, info in _reading_fields(kind).items() if kind else ():
            if text := (typed or {}).get(name):
                given[name] = from_text(shape_of(info), text)

        sources = self._sources(paths)
        try:
            self._tabs.add(open_workspace(kind, sources, given))
        except Ambiguous as error:
            self._tabs.active = None
            self._tabs.question = {
                "paths": paths,
                "choices": error.names,
                "cause": printable(error.cause),
            }
        except MissingInputs as error:
            if not sources[0].is_relative_to(self._root / UPLOADS):
                raise
            raise GpuvisError(
                f"{sources[0].name} needs inputs that did not come with it.\n"
                "Drop them together, or open it where it lies, with Browse files."
            ) from error

    @request
    def reading(self, paths: Paths, kind: Name | None = None) -> dict[str, Any] | None:
        """For files that did not open: their workspace, and the settings with which they might."""
        self._tabs.check_room()
        if not (sources := self._sources(paths)) or is_state(sources):
            return None

        kind = kind or recognise(sources)
        fields = [
            {
                "name": name,
                "label": about(info).label,
                "help": about(info).help,
                "default": to_text(info.default),
            }
            | shape_of(info)._asdict()
            for name, info in _reading_fields(kind).items()
        ]
        return {"kind": kind, "fields": fields}

    def _sources(self, paths: list[str]) -> list[Path]:
        """A saved state that comes with other files is opened alone, and finds its inputs among
        them.
        """
        states = [path for path in paths if path.endswith(SUFFIX)]
        return [self._root / path for path in (states if len(states) == 1 else paths)]

    @request
    def dismiss(self) -> None:
        self._tabs.question = None

    @request
    def activate(self, tab: int | None) -> None:
        if tab is not None:
            self._tabs.scheduler(tab)
        self._tabs.active = tab

    @request
    def close(self, tab: int) -> None:
        self._tabs.close(tab)

    @request
    def theme(self, theme: Literal["light", "dark"]) -> None:
        self._tabs.theme = theme
        for scheduler in self._tabs.opened.values():
            scheduler.workspace.update(theme=theme)

    @request
    def send_genes(self, tab: int, to: int) -> str:
        genes = self._tabs.scheduler(tab).workspace.selected_genes()
        target = self._tabs.scheduler(to).workspace
        if not genes:
            raise GpuvisError("No genes are selected here.")
        if not (found := target.receive_genes(genes)):
            title = WORKSPACES[target.name].title
            raise GpuvisError(
                f"That {title} data has none of these genes: {some(genes)}. Genes are matched by"
                " name."
            )

        self._tabs.active = to
        return f"{found:,} of {len(genes):,} genes found here."

    # Panels

    @request
    def resize(
        self,
        tab: int,
        panel: Name,
        width: Side,
        height: Side,
        scale: Annotated[float, Field(ge=0.25, le=8)],
    ) -> None:
        self._tabs.scheduler(tab).resize(panel, Size(width, height, scale))

    @request
    def input(
        self,
        tab: int,
        panel: Name,
        kind: Literal["press", "move", "release", "leave", "wheel", "key"],
        x: Share = 0.5,
        y: Share = 0.5,
        button: Button = "left",
        shift: bool = False,
        ctrl: bool = False,
        alt: bool = False,
        key: Annotated[str, Field(max_length=32)] = "",
        steps: Annotated[float, Field(ge=-20, le=20)] = 0,
    ) -> str | None:
        """Pass on an event, and return the read-out for a pointer that moves."""
        scheduler = self._tabs.scheduler(tab)
        if (size := scheduler.sizes.get(panel)) is None:
            return None
        x, y = x * size.width / size.scale, y * size.height / size.scale
        text = scheduler.panel_set.readout(panel, x, y) if kind == "move" else None
        scheduler.panel_set.send(panel, Event(kind, x, y, button, shift, ctrl, alt, key, steps))
        return text and printable(text)

    @request
    def maximise(self, tab: int, panel: Name) -> None:
        self._tabs.scheduler(tab).panel_set.maximise(panel)

    @request
    def reset(self, tab: int, panel: Name) -> None:
        self._tabs.scheduler(tab).panel_set.panel(panel).reset()

    @request
    def page(self, tab: int, title: Name) -> None:
        self._tabs.scheduler(tab).panel_set.show_page(title)

    @request
    def gestures(self, tab: int) -> dict[str, dict[str, str]]:
        return self._tabs.scheduler(tab).panel_set.gestures()

    @request
    def play(self, tab: int, playing: bool) -> None:
        self._tabs.scheduler(tab).panel_set.playing = playing

    @request
    def seek(self, tab: int, step: Annotated[int, Field(ge=0)]) -> None:
        self._tabs.scheduler(tab).panel_set.seek(step)

    # Controls

    @request
    def set(self, tab: int, address: Address, value: Any, gesture: int | None = None) -> None:
        """Changes with one `gesture` number, as from a slider's drag, make one step of undo."""
        workspace = self._tabs.scheduler(tab).workspace
        workspace.history.gesture = gesture
        try:
            controls.set_value(workspace, address, value, self._root)
        finally:
            workspace.history.gesture = None

    @request
    def add(self, tab: int, address: Address, text: Name) -> None:
        controls.add_entry(self._tabs.scheduler(tab).workspace, address, text)

    @request
    def move(
        self, tab: int, address: Address, to: Annotated[int, Field(ge=0, le=10**6)] | None
    ) -> None:
        controls.move_entry(self._tabs.scheduler(tab).workspace, address, to)

    @request
    def suggest(self, tab: int, address: Address, text: Name) -> list[str]:
        return controls.suggest(self._tabs.scheduler(tab).workspace, address, text)

    @request
    def act(self, tab: int, name: Name) -> None:
        controls.run_action(self._tabs.scheduler(tab).workspace, name)

    @request
    def undo(self, tab: int, forward: bool = False) -> None:
        workspace = self._tabs.scheduler(tab).workspace
        (workspace.redo if forward else workspace.undo)()

    # Results

    @request
    def download(
        self,
        tab: int,
        kind: Literal["png", "svg", "pdf", "mp4", "gif", "tables", "json"],
        panel: Name | None = None,
        size: tuple[Side, Side] | None = None,
    ) -> str:
        """Make a file and return the ticket to fetch it with."""
        workspace = self._tabs.scheduler(tab).workspace
        name = safe_name(
            "-".join(dict.fromkeys([workspace.name, panel or workspace.page_title().lower()]))
        )
        with self._transfers.offering() as (folder, ticket):
            if kind == "tables":
                export(workspace, folder / "tables")
                shutil.make_archive(
                    str(folder / f"{workspace.name}-tables"), "zip", folder / "tables"
                )
                shutil.rmtree(folder / "tables")
            elif kind == "json":
                (folder / f"{workspace.name}.json").write_text(json.dumps(results(workspace, size)))
            else:
                save_figure(
                    workspace, folder / f"{name}.{kind}", panel, size, 2 if kind == "png" else None
                )
        return ticket

    @request
    def save(self, tab: int, name: Name) -> str:
        """Save the state below the root.

        Only another saved state is ever replaced, and only if the user named it.
        """
        workspace = self._tabs.scheduler(tab).workspace
        taken = (file.name.removesuffix(SUFFIX) for file in self._root.glob(f"*{SUFFIX}"))
        name = name or safe_name(workspace.name, list(taken))
        path = reachable(self._root / (name.removesuffix(SUFFIX) + SUFFIX))
        is_other_file = path.exists() and "gpuvis-state" not in peek(path)
        if is_other_file or not path.resolve().is_relative_to(self._root):
            raise GpuvisError(
                f"{name} cannot be written. Choose another name inside the server's folder."
            )

        save_state(workspace, path)
        return f"Saved as {path}"
