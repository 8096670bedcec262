"""The window's Open and Save menus, and the questions that follow from them."""

import glob
import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from gpuvis.errors import GpuvisError
from gpuvis.feedback import printable
from gpuvis.files.roles.preview import Question
from gpuvis.opening import Ambiguous, open_workspace
from gpuvis.shells.column_roles import with_roles
from gpuvis.shells.figure import save_figure
from gpuvis.shells.figure_options import FigureOptions
from gpuvis.shells.results import export
from gpuvis.shells.saving import save
from gpuvis.shells.window.widgets import Editor, Focus
from gpuvis.state import SUFFIX, save_state
from gpuvis.view.workspace import Offer, Workspace

Menu = dict[str, Callable[[], None]]

_SAVED_AS = {
    "PNG figure": ".png",
    "SVG figure": ".svg",
    "PDF figure": ".pdf",
    "Report": ".html",
    "Tables": "-tables",
    "State": SUFFIX,
}
_MOST_PATHS = 200


class Host(Protocol):
    """What the prompts need of the window."""

    @property
    def workspaces(self) -> Sequence[Workspace[Any, Any]]: ...

    def show(self, workspace: Workspace[Any, Any]) -> None: ...

    def say(self, text: str) -> None: ...


class FilePrompts:
    def __init__(self, host: Host, workspace: Workspace[Any, Any], focus: Focus) -> None:
        self._host = host
        self._workspace = workspace
        self._focus = focus
        self._replacing: Path | None = None  # the file that the user has been warned about

    def open_menu(self) -> Menu:
        menu: Menu = {"File or folder…": partial(self._ask_for_files, "")}
        for offer in self._workspace.offers():
            menu[offer.label] = partial(self._hand_over, offer)
        for number, other in enumerate(self._host.workspaces, 1):
            if other is not self._workspace:
                menu[f"{number}. {other.name}: {other.summary()}"] = partial(self._host.show, other)
        return menu

    def save_menu(self) -> Menu:
        return {choice: partial(self._ask_for_name, choice) for choice in _SAVED_AS}

    def _ask(self, question: str, text: str, commit: Callable[[str], None]) -> Editor:
        self._focus.editor = Editor("prompt", text, commit, question=question)
        return self._focus.editor

    def _choose(self, question: str, menu: Menu) -> None:
        editor = self._ask(question, "", lambda choice: run_choice(menu, choice))
        editor.suggest = partial(matching, menu)
        editor.found = list(menu)
        editor.at = 0

    # Opening

    def _ask_for_files(self, folder: str) -> None:
        question = f"Open from {Path.cwd()}. Put ; between several files, or use *."
        editor = self._ask(question, folder, partial(self._take_files, folder))
        editor.suggest = _completions
        editor.found = _completions(folder)
        editor.fresh = False

    def _take_files(self, folder: str, text: str) -> None:
        """Choosing a folder enters it, and Enter once more opens it."""
        if text.endswith(os.sep) and text != folder:
            self._ask_for_files(text)
            return

        paths = []
        for part in [text] if os.path.exists(text) else text.split(";"):
            name = os.path.expanduser(part.strip())
            matches = [] if os.path.exists(name) else sorted(glob.glob(name))
            paths += [Path(found) for found in matches or [name] if found]
        if paths:
            self._open(None, paths, {"theme": self._workspace.settings.theme})

    def _open(self, kind: str | None, paths: Sequence[Path], given: Mapping[str, Any]) -> None:
        try:
            self._host.show(open_workspace(kind, paths, given))
        except Ambiguous as error:
            menu: Menu = {name: partial(self._open, name, paths, given) for name in error.names}
            self._choose(f"{error.cause} Which workspace are these files for?".strip(), menu)
        except Question as error:
            preview = error.preview
            advised = {column: preview.roles[column] for column in preview.doubtful}
            rules = with_roles(given.get("roles", ()), preview, advised)
            words = ", ".join(
                f"{preview.names[column]} as {role}" for column, role in advised.items()
            )
            again = partial(self._open, kind, paths, {**given, "roles": rules})
            self._choose(error.cause, {f"Open with {words}": again})

    def _hand_over(self, offer: Offer) -> None:
        sources, settings = offer.make()
        given = {"theme": self._workspace.settings.theme, **settings}
        self._host.show(open_workspace(offer.workspace, sources, given))

    # Saving

    def _ask_for_name(self, choice: str) -> None:
        ending = _SAVED_AS[choice]
        names = (f"{self._workspace.name}-{number}{ending}" for number in itertools.count(1))
        free = next(name for name in names if not os.path.exists(name))
        self._replacing = None
        self._ask(f"{choice}: save in {Path.cwd()} as", free, partial(self._save, choice))

    def _save(self, choice: str, name: str) -> None:
        if not (name := name.strip()):
            raise GpuvisError("Type a name, or press Esc.")
        ending = _SAVED_AS[choice]
        if choice != "Tables" and not name.lower().endswith(ending):
            name += ending

        path = Path(os.path.expanduser(name)).absolute()
        if path.exists() and path != self._replacing:
            self._replacing = path
            raise GpuvisError(
                f"{name} exists. Press Enter again to replace it, or change the name."
            )

        notes = []
        if choice == "Tables":
            export(self._workspace, path)
        elif choice == "State":
            save_state(self._workspace, path)
        elif choice == "Report":
            notes = save(self._workspace, path, FigureOptions())
        else:
            notes = save_figure(self._workspace, path, scale=2)
        self._host.say("\n".join([f"Saved as {path}", *notes]))


def matching(menu: Menu, typed: str) -> list[str]:
    return [choice for choice in menu if typed.lower() in choice.lower()]


def run_choice(menu: Menu, choice: str) -> None:
    if choice in menu:
        menu[choice]()


def _completions(typed: str) -> list[str]:
    """Return the typed text completed to each file or folder that starts so."""
    before, joint, last = typed.rpartition(";")
    start = os.path.expanduser(last.strip())
    found = sorted(glob.glob(glob.escape(start) + "*"), key=str.lower)[:_MOST_PATHS]
    names = [os.path.join(name, "") if os.path.isdir(name) else name for name in found]
    if start in names:
        return [typed]
    return [before + joint + name for name in names if printable(name) == name]
