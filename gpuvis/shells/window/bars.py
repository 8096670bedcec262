"""The window's toolbar and time bar."""

from collections.abc import Callable
from functools import partial

from gpuvis.shells.window.file_prompts import FilePrompts, matching, run_choice
from gpuvis.shells.window.widgets import Widgets
from gpuvis.view.layout import Rect
from gpuvis.view.panel_set import PanelSet


def draw_toolbar(
    ui: Widgets, panel_set: PanelSet, prompts: FilePrompts, show_help: Callable[[], None]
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

    for name, menu in (("Save", prompts.save_menu()), ("Open", prompts.open_menu())):
        right -= 76
        box = Rect(right, 6, 72, 26)
        choose = partial(run_choice, menu)
        ui.box(name, box, "", choose, placeholder=f"{name}…", suggest=partial(matching, menu))

    x = 6.0
    titles = workspace.page_titles()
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
