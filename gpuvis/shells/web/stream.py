"""Frames on their way to browsers. A slow link gets fewer frames, never later ones."""

import io
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from PIL import Image

from gpuvis.shells.frame_scheduler import DrawnPanel

# Enough to fill a link of 5 Mbit/s with 100 ms of delay, and little enough to drain from it in a
# quarter second.
_WINDOW_BYTES = 128_000


class Encoded(NamedTuple):
    meta: dict[str, Any]
    content: bytes


def encode(frame: DrawnPanel) -> Encoded:
    """A draft is JPEG, which is ten times quicker to make; a fine frame is lossless."""
    height, width, _ = frame.pixels.shape
    picture = Image.frombuffer("RGBX", (width, height), frame.pixels, "raw", "RGBX", 0, 1)
    buffer = io.BytesIO()
    if frame.fine:
        picture.convert("RGB").save(buffer, "PNG", compress_level=2)
    else:
        picture.save(buffer, "JPEG", quality=82, subsampling=0 if width * height < 10**6 else 2)
    return Encoded(
        {"type": "image/png" if frame.fine else "image/jpeg", "w": width, "h": height},
        buffer.getvalue(),
    )


@dataclass
class _Viewer:
    waiting: dict[str, Encoded] = field(default_factory=dict)  # only the newest frame of each area
    sent: dict[int, int] = field(default_factory=dict)  # the sizes of frames not yet acknowledged


class Stream:
    """`publish(message, client)` sends one frame to one browser.

    Use it on the server's thread only.
    """

    def __init__(self, publish: Callable[[dict[str, Any], str], None]) -> None:
        self._publish = publish
        self._viewers: dict[str, _Viewer] = {}
        self._number = 0

    def join(self, client: str) -> None:
        self._viewers.setdefault(client, _Viewer())

    def leave(self, client: str) -> None:
        self._viewers.pop(client, None)

    def offer(self, area: str, frame: Encoded) -> None:
        for client, viewer in self._viewers.items():
            viewer.waiting[area] = frame
            self._send(client, viewer)

    def acknowledge(self, client: str, number: int) -> None:
        if viewer := self._viewers.get(client):
            viewer.sent = {later: size for later, size in viewer.sent.items() if later > number}
            self._send(client, viewer)

    def _send(self, client: str, viewer: _Viewer) -> None:
        while viewer.waiting and sum(viewer.sent.values()) < _WINDOW_BYTES:
            area = next(iter(viewer.waiting))
            meta, content = viewer.waiting.pop(area)
            self._number += 1
            viewer.sent[self._number] = len(content)
            self._publish(
                {"name": area, "meta": {**meta, "number": self._number}, "content": content}, client
            )
