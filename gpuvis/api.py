"""The public Python API. It mirrors the command line; `docs/python.md` is its manual."""

import io
import logging
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from gpuvis.arrays import Array
from gpuvis.errors import GpuvisError
from gpuvis.kernels.backend import select_backend
from gpuvis.memory import release_memory
from gpuvis.opening import open_workspace
from gpuvis.shells import as_code, results
from gpuvis.shells.figure_options import FigureOptions
from gpuvis.shells.formats import check_figure_name
from gpuvis.state import save_state
from gpuvis.trajectory.analysis.metrics import register_metric
from gpuvis.view import graphics, workspace

if TYPE_CHECKING:
    from gpuvis.shells.web.notebook import Inline

__all__ = ["Workspace", "open", "register_metric", "use_backend"]

T = TypeVar("T")
PathLike = str | os.PathLike[str]


def open(*sources: Any, workspace: str | None = None, **settings: Any) -> "Workspace":
    """Open files, a saved state, or data in memory (arrays, data frames, AnnData).

    `workspace` is landscape, embryo, trajectory, heatmap or modules. Files are recognised without
    it; with it and no sources, the sample opens. The other keywords are settings.
    """
    return Workspace(open_workspace(workspace, list(_spread(sources)), settings))


def _spread(sources: Sequence[Any]) -> Iterator[Any]:
    """Yield the sources one by one, with lists of paths unpacked and lazy frames collected."""
    for source in sources:
        if isinstance(source, Iterator) and not isinstance(source, io.IOBase):
            source = list(source)
        elif type(source).__name__ == "LazyFrame":
            source = source.collect()
        if isinstance(source, str | os.PathLike):
            yield _path(source)
        elif _is_path_list(source):
            if not source:
                raise GpuvisError(
                    "The list of files is empty. Check the folder or the pattern that gave it."
                )
            yield from map(_path, source)
        else:
            yield source


def _is_path_list(source: Any) -> bool:
    if not isinstance(source, list | tuple):
        return False
    return all(isinstance(item, str | os.PathLike) for item in source)


def _path(name: PathLike) -> Path:
    return Path(os.path.expanduser(name))


def use_backend(name: str) -> str:
    """Run kernels on `auto`, `cupy`, `numba` or `numpy` from now on; return which is in use."""
    return select_backend(name).name


class Workspace:
    """An open workspace, from `gpuvis.open`.

    As the last line of a notebook cell, it shows itself.
    """

    def __init__(self, inner: workspace.Workspace[Any, Any]) -> None:
        self._inner = inner
        self._inline: Inline | None = None
        self._figure_notes: list[str] = []

    @property
    def name(self) -> str:
        """Which of the five workspaces this is."""
        return self._inner.name

    @property
    def notes(self) -> list[str]:
        """Each thing that was assumed, dropped or repaired so far."""
        return self._do(lambda: self._inner.notes) + self._figure_notes

    @property
    def settings(self) -> dict[str, Any]:
        """A copy of the settings as plain values. Change them with `update`."""
        transient = set(self._inner.settings_type.names("transient"))
        return self._do(lambda: self._inner.settings.model_dump(mode="json", exclude=transient))

    @property
    def panels(self) -> list[str]:
        """The names of the panels that `save` can draw."""
        graphics.require_canvas()
        return self._do(lambda: list(self._inner.panels()))

    def update(self, **settings: Any) -> None:
        """Change settings, all or none."""
        self._do(lambda: self._inner.update(**settings))

    def results(self, *, size: tuple[int, int] | str | None = None) -> dict[str, Any]:
        """Return what `--json` prints."""
        panel_size = FigureOptions.checked({"size": size}).panel_size()
        return self._do(lambda: results.results(self._inner, panel_size))

    def tables(self) -> dict[str, dict[str, Array]]:
        """Return the tables that `export` writes, each as columns by name, for a data frame."""
        tables = self._do(self._inner.tables)
        return {
            name: {key: np.array(column) for key, column in table.items()}
            for name, table in tables.items()
        }

    def selections(self) -> dict[str, Array]:
        """Return what is selected, by name, as arrays."""
        return {name: np.array(chosen) for name, chosen in self._do(self._inner.selections).items()}

    def save(
        self,
        path: PathLike,
        *,
        panel: str | None = None,
        size: tuple[int, int] | str | None = None,
        density: float | None = None,
        **figure: Any,
    ) -> None:
        """Write a figure (.png, .svg, .pdf), a movie (.mp4, .webm, .gif) or a report (.html).

        The keywords are the command line's figure options, as in `size="89x150mm", font_size=6`.
        Labels that do not fit are logged as a warning, and join `notes` until the next figure.
        """
        check_figure_name(Path(path))
        options = FigureOptions.checked(
            {"panel": panel, "size": size, "density": density, **figure}
        )
        graphics.require_canvas()
        from gpuvis.shells.saving import save

        self._figure_notes = self._do(lambda: save(self._inner, _path(path), options))
        for text in self._figure_notes:
            logging.getLogger("gpuvis").warning(f"note: {text}")

    def export(self, folder: PathLike) -> list[Path]:
        """Write the tables as CSV, and meshes as .vtp, and return their paths."""
        return self._do(lambda: results.export(self._inner, _path(folder)))

    def save_state(self, path: PathLike) -> None:
        """Write the inputs' names and checksums and all settings, for `gpuvis.open` or `gpuvis
        open`.
        """
        self._do(lambda: save_state(self._inner, _path(path)))

    def as_command(self, path: PathLike = "figure.pdf", **figure: Any) -> str:
        """Return the command that does what `save` would, with only the settings that matter."""
        options = FigureOptions.checked(figure)
        command = self._do(lambda: as_code.as_command(self._inner, os.fspath(path), options))
        if command is None:
            raise GpuvisError("A command needs files, but this data came from memory.")
        return command

    def as_python(self, path: PathLike = "figure.pdf", **figure: Any) -> str:
        """Return a script that does what `save` would, with only the settings that matter."""
        options = FigureOptions.checked(figure)
        return self._do(lambda: as_code.as_python(self._inner, os.fspath(path), options))

    def show(self, *, window: bool = False, height: int = 680, proxy: bool | None = None) -> None:
        """Show the workspace: inline in a notebook, else in the browser until Ctrl-C, or in a local
        window.

        In a notebook, `height` is in pixels, and `proxy` says whether to go through
        jupyter-server-proxy; by default it is used if it answers.
        """
        if window:
            graphics.require_window()
            from gpuvis.shells.window.window import show_window

            self.close()
            show_window(self._inner)
            return
        graphics.require_canvas()
        if "ipykernel" in sys.modules and sys.modules["IPython"].get_ipython() is not None:
            from gpuvis.shells.web.notebook import Inline

            self._inline = self._inline or Inline(self._inner)
            self._inline.display(height, proxy)
            return
        from gpuvis.shells.web.server import Options, WebShell, open_browser

        shell = WebShell(Options())
        print(shell.url, flush=True)
        open_browser(shell.url)
        with suppress(KeyboardInterrupt):
            shell.run(lambda: shell.adopt(self._inner))

    def close(self) -> None:
        """Stop showing the workspace in a notebook. It stays usable from Python."""
        if self._inline is not None:
            self._inline.close()
        self._inline = None
        release_memory()

    def __repr__(self) -> str:
        return f"<gpuvis {self.name}: {self._do(self._inner.summary)}>"

    def _ipython_display_(self) -> None:
        if "ipykernel" in sys.modules:
            self.show()
        else:
            print(self)

    def _do(self, work: Callable[[], T]) -> T:
        """While a page shows the workspace, only the page's engine may touch it."""

        def finish() -> T:
            with self._inner.finished():
                return work()

        return finish() if self._inline is None else self._inline.call(finish)
