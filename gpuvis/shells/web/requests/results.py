"""Requests that take results out: figures and their preview, reports, tables and saved state."""

import base64
import json
import shutil
from typing import Annotated, Any, Literal

from pydantic import Field

from gpuvis.errors import GpuvisError
from gpuvis.feedback import printable
from gpuvis.files.access import confined, reachable
from gpuvis.files.text import peek
from gpuvis.files.write import safe_name
from gpuvis.shells import report
from gpuvis.shells.as_code import as_command, as_python
from gpuvis.shells.figure import write_figure
from gpuvis.shells.figure_options import FigureOptions
from gpuvis.shells.results import export, results
from gpuvis.shells.saving import save
from gpuvis.shells.web.requests.base import Name, RequestGroup, request
from gpuvis.state import SUFFIX, save_state
from gpuvis.view.fonts import families
from gpuvis.view.wording import for_screen

Figure = Annotated[dict[Name, Any], Field(max_length=50)]  # the fields of `FigureOptions`

_PREVIEW_SIDE = 1300


class ResultRequests(RequestGroup):
    @request
    def fonts(self) -> list[str]:
        return families()

    @request
    def preview(self, tab: int, figure: Figure) -> dict[str, Any]:
        """Return the figure as a small picture, with the notes on it."""
        workspace = self._tabs.scheduler(tab).workspace
        path = self._transfers.scratch / "preview.png"
        notes = write_figure(workspace, path, FigureOptions.checked(figure), _PREVIEW_SIDE)
        return {
            "picture": "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode(),
            "notes": [printable(for_screen(workspace, text)) for text in notes],
        }

    @request
    def code(self, tab: int, figure: Figure) -> dict[str, str | None]:
        """Return the command and the script that save this figure."""
        workspace = self._tabs.scheduler(tab).workspace
        options = FigureOptions.checked(figure)
        return {
            "command": as_command(workspace, "figure.pdf", options),
            "python": as_python(workspace, "figure.pdf", options),
        }

    @request
    def download(
        self,
        tab: int,
        kind: Literal["png", "svg", "pdf", "mp4", "gif", "html", "tables", "json"],
        figure: Figure | None = None,
    ) -> str:
        """Make a file and return the ticket to fetch it with."""
        workspace = self._tabs.scheduler(tab).workspace
        given = figure or {}
        if kind == "html":
            given = {
                name: given[name] for name in given if name in report.OPTIONS and name != "size"
            }
        options = FigureOptions.checked(given)

        subject = "report" if kind == "html" else options.panel or workspace.page_title().lower()
        name = safe_name("-".join(dict.fromkeys([workspace.name, subject])))
        folder, ticket = self._transfers.offer()
        if kind == "tables":
            with confined([folder, *workspace.inputs]):
                export(workspace, folder / "tables")
            shutil.make_archive(str(folder / f"{workspace.name}-tables"), "zip", folder / "tables")
            shutil.rmtree(folder / "tables")
        elif kind == "json":
            text = json.dumps(results(workspace, options.panel_size()))
            (folder / f"{workspace.name}.json").write_text(text)
        else:
            save(workspace, folder / f"{name}.{kind}", options)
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
        self._tabs.mark_saved(tab)
        return f"Saved as {path}"
