"""Which frames a live shell gets."""

from gpuvis.shells import frame_scheduler
from gpuvis.shells.frame_scheduler import FrameScheduler, Size
from gpuvis.view.events import Event
from tests.support.toy import ToyWorkspace


def test_on_a_dense_screen_only_moving_frames_have_fewer_pixels(monkeypatch):
    monkeypatch.setattr(frame_scheduler, "_REST_SECONDS", -1)  # every frame is followed by rest
    workspace = ToyWorkspace()
    scheduler = FrameScheduler(workspace)
    scheduler.resize("curves", Size(800, 600, 2))

    def widths():
        return [(frame.pixels.shape[1], frame.fine) for frame in iter(scheduler.next_frame, None)]

    assert widths() == [(800, False), (800, True)]
    scheduler.panel_set.send("curves", Event("wheel", 200, 150, steps=1))
    assert widths() == [(400, False), (800, True)]
    workspace.update(gain=2)
    assert widths() == [(800, False), (800, True)]
