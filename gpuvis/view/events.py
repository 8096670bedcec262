"""Pointer and key input, the same from every shell."""

from dataclasses import dataclass
from typing import Literal

EventKind = Literal[
    "press", "drag", "release", "cancel", "click", "double", "move", "leave", "wheel", "key"
]
Button = Literal["left", "middle", "right"]


@dataclass(frozen=True)
class Event:
    """Positions are logical pixels from the panel's top left corner.

    A shell sends press, move, release, leave, wheel and key. A panel gets `drag` in place of `move`
    while a button is down, and after a release without a drag also `click`, or `double` for the
    second of two. A shell's `cancel`, as when a pinch begins, is a release with no click.
    """

    kind: EventKind
    x: float = 0
    y: float = 0
    button: Button = "left"
    shift: bool = False
    ctrl: bool = False
    alt: bool = False
    key: str = ""  # as browsers name it: "a", "A", "?", " ", "ArrowLeft", "Escape", "Delete"
    steps: float = 0  # of the wheel; positive is away from the user
    dx: float = 0  # of a drag, since the last event
    dy: float = 0
    start: tuple[float, float] = (0, 0)  # where the button went down
