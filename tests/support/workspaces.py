"""Driving a workspace as a user would, and the checks that every workspace must pass."""

import itertools
import json
from contextlib import closing, suppress

import numpy as np

from gpuvis.cli.main import main
from gpuvis.errors import GpuvisError
from gpuvis.view.canvas import draw_to_pixels
from gpuvis.view.controls import controls, move_entry, set_value
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect, arrange
from gpuvis.view.panel_set import PanelSet

# What is left for the panels in a 1280x720 browser window.
SMALL_SCREEN = Rect(0, 0, 984, 590)


def run_json(capsys, *words):
    """Run the command line in this process and return its JSON."""
    status = main([*map(str, words), "--json"])
    printed = capsys.readouterr()
    assert status == 0, printed.err
    return json.loads(printed.out)


def run_error(capsys, *words):
    """Run the command line in this process, expect a refusal, and return its message."""
    assert main([*map(str, words)]) == 2
    return capsys.readouterr().err


def click(panel_set, name, x, y, **keys):
    panel_set.send(name, Event("press", x, y, **keys))
    panel_set.send(name, Event("release", x, y, **keys))


def drag(panel_set, name, *points, **keys):
    panel_set.send(name, Event("press", *points[0], **keys))
    for point in points[1:]:
        panel_set.send(name, Event("move", *point, **keys))
    panel_set.send(name, Event("release", *points[-1], **keys))


def labels(panel_set, name, width=800, height=500):
    """Draw a panel and return its texts with their boxes."""
    canvas, _ = draw_to_pixels(round(width), round(height), 1, panel_set.theme)
    panel_set.paint(name, canvas)
    return canvas.labels


def check_labels(workspace, screen=SMALL_SCREEN):
    """On every page, no text overlaps another or leaves its panel."""
    faults = []
    with closing(PanelSet(workspace, strict=True)) as panel_set:
        for page, layout in workspace.pages().items():
            for name, rect in arrange(layout, screen, 8).items():
                boxes = [
                    (text, box.inset(0.5, 1, 0.5, 1))
                    for text, box in labels(panel_set, name, *rect[2:])
                ]
                for text, box in boxes:
                    if box.x < 0 or box.y < 0 or box.right > rect.width or box.bottom > rect.height:
                        faults.append(f"{page}/{name}: {text!r} is clipped")
                for (first, a), (second, b) in itertools.combinations(boxes, 2):
                    if a.overlaps(b):
                        faults.append(f"{page}/{name}: {first!r} overlaps {second!r}")
    assert not faults, "\n".join(faults[:20])


def other_value(control):
    if control.kind == "switch":
        return not control.value
    if control.kind == "choice":
        return next((choice for choice in control.choices if choice != control.value), None)
    if control.kind == "colour":
        return "#12ab34"
    if control.kind == "names":
        unused = [choice for choice in control.choices if choice not in (control.value or ())]
        return [*(control.value or ()), unused[0]] if unused else list(control.value or ())[:-1]
    if control.low is None or control.high is None:
        return None

    low, high = control.low, control.high
    inner = [
        low * (high / low) ** share if control.log else low + share * (high - low)
        for share in (0.3, 0.6)
    ]
    if control.kind == "range":
        return inner
    return round(inner[0]) if control.kind == "integer" else inner[0]


def check_dependencies(workspace, size=(420, 300)):
    """Move every control in turn: every panel still draws, and one that was not marked stale has
    not changed.
    """
    inputs = workspace.settings_type.names("input")
    listed = [
        control
        for group in controls(workspace).values()
        for control in group
        if control.address[0] not in inputs
    ]
    listed += [
        part
        for control in listed
        for entry in control.children[:1]
        for part in (entry, *entry.children)
    ][::-1]
    names = {
        name for layout in workspace.pages().values() for name in arrange(layout, SMALL_SCREEN)
    }
    with closing(PanelSet(workspace, strict=True)) as panel_set:
        frames = {name: panel_set.frame(name, *size, draft=True) for name in names}
        for control in listed:
            with suppress(GpuvisError):
                if control.kind == "entry":
                    move_entry(workspace, control.address, None)
                elif (value := other_value(control)) is not None:
                    set_value(workspace, control.address, value)
            for name in names:
                stale = panel_set.panel(name).stale
                frame = panel_set.frame(name, *size, draft=True)
                assert stale or np.array_equal(frame, frames[name]), (
                    f"{name} shows {control.address} without saying so"
                )
                frames[name] = frame


def check_random_input(workspace, seed=0, count=12, size=(480, 340)):
    """Any gesture anywhere gives a frame, a read-out or one of our own errors."""
    rng = np.random.default_rng(seed)
    names = sorted(
        {name for layout in workspace.pages().values() for name in arrange(layout, SMALL_SCREEN)}
    )
    with closing(PanelSet(workspace, strict=True)) as panel_set:
        for name in names:
            for _ in range(count):
                panel_set.frame(name, *size, draft=True)
                points = [
                    tuple(map(float, point)) for point in rng.uniform(-0.05, 1.05, (3, 2)) * size
                ]
                keys = {
                    "shift": rng.random() < 0.3,
                    "ctrl": rng.random() < 0.15,
                    "alt": rng.random() < 0.15,
                }
                assert isinstance(panel_set.readout(name, *points[0]), str | None)
                with suppress(GpuvisError):
                    panel_set.send(name, Event("move", *points[0]))
                    match rng.integers(3):
                        case 0:
                            click(panel_set, name, *points[0], **keys)
                        case 1:
                            drag(panel_set, name, *points, **keys)
                        case 2:
                            panel_set.send(
                                name,
                                Event(
                                    "wheel", *points[0], steps=float(rng.integers(-4, 12)), **keys
                                ),
                            )
