"""The window's toolbar and time bar."""

import itertools
from collections.abc import Callable
from functools import partial
from pathlib import Path

from gpuvis.shells.figure import save_figure
from gpuvis.shells.results import export
from gpuvis.shells.window.widgets import Widgets
from gpuvis.state import SUFFIX, save_state
from gpuvis.view.layout import Rect
from gpuvis.view.panel_set import PanelSet

_SAVED_AS = {
    "PNG figure": ".png",
    "SVG figure": ".svg",
    "PDF figure": ".pdf",
    "Tables": "-tables",
    "State": SUFFIX,
}


def draw_toolbar(
    ui: Widgets, panel_set: PanelSet, say: Callable[[str], None], show_help: Callable[[], None]
) -> None:
    workspace = panel_set.workspace
    canvas = ui.canvas
    other = "light" if panel_set.theme.dark else "dark"
    right = canvas.bounds.right - 6
    for label, press in (
        ("?", show_help),
        (other.title(), partial(workspace.update, theme=other)),
        ("Redo", workspace.redo if workspace.history.future else None),
        ("Undo", workspace.undo if workspace.history.past else None),
    ):
        right -= (width := canvas.text_width(label) + 18)
        ui.button(label, Rect(right, 6, width, 26), label, press, plain=True)

    right -= 108
    ui.box(
        "Save",
        Rect(right, 6, 104, 26),
        "",
        lambda choice: say(_save(panel_set, choice)),
        placeholder="Save…",
        suggest=lambda typed: [choice for choice in _SAVED_AS if typed.lower() in choice.lower()],
    )
    x = 6.0
    titles = list(workspace.pages())
    for title in titles:
        width = min(canvas.text_width(title) + 22, (right - 12) / len(titles))
        press = partial(panel_set.show_page, title)
        ui.button(
            f"page {title}",
            Rect(x, 6, width, 26),
            title,
            press,
            plain=True,
            current=title == workspace.page_title(),
        )
        x += width


def _save(panel_set: PanelSet, choice: str) -> str:
    """Write into the current folder under a name that is not taken."""
    if choice not in _SAVED_AS:
        return ""
    workspace = panel_set.workspace
    names = (
        Path(f"{workspace.name}-{number}{_SAVED_AS[choice]}").absolute()
        for number in itertools.count(1)
    )
    path = next(name for name in names if not name.exists())
    if choice == "Tables":
        export(workspace, path)
    elif choice == "State":
        save_state(workspace, path)
    else:
        save_figure(workspace, path, scale=2)
    return f"Saved as {path}"


def draw_clock(ui: Widgets, panel_set: PanelSet) -> None:
    timeline = panel_set.workspace.timeline()
    bounds = ui.canvas.bounds
    if timeline is None:
        return

    step = getattr(panel_set.workspace.settings, timeline.setting)
    last = max(1, timeline.steps - 1)
    toggle = partial(setattr, panel_set, "playing", not panel_set.playing)
    ui.button(
        "Play", Rect(4, 4, 56, bounds.height - 8), "Pause" if panel_set.playing else "Play", toggle
    )
    ui.slider(
        "Time",
        bounds.inset(68, 6, 150, 6),
        step / last,
        lambda share: panel_set.seek(round(share * last)),
        1 / last,
    )
    ui.canvas.text(
        timeline.label(step), bounds.right - 12, bounds.centre[1], align="right", max_width=134
    )
