"""What opening each workspace and its main gesture ask of a GPU, counted on the test device."""

import hashlib
from collections.abc import Callable
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import poisson

from gpuvis.kernels.backend import Backend, using
from gpuvis.kernels.device import Counts
from gpuvis.kernels.device_array import arrays_in
from gpuvis.kernels.operation import all_operations
from gpuvis.opening import open_workspace
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect, arrange
from gpuvis.view.panel_set import PanelSet
from tests.support.host_device import HostDevice

SCREEN = Rect(0, 0, 720, 420)
_NOTICED_BYTES = 40_000  # smaller uploads describe a view, and are no data


class Watchful(HostDevice):
    """Also adds up the bytes of large uploads that it has seen before."""

    def __init__(self):
        super().__init__()
        self.repeated = 0
        self._seen = set()

    def _upload(self, array, handle):
        digest = hashlib.sha256(array).digest()
        if digest in self._seen and array.nbytes >= _NOTICED_BYTES:
            self.repeated += array.nbytes
        self._seen.add(digest)
        super()._upload(array, handle)


class Job(NamedTuple):
    workspace: str
    opening: str
    make: Callable[[], tuple[list[Any], dict[str, Any]]]  # the sources and the settings
    gesture: str
    act: Callable[[PanelSet, dict[str, Rect]], None]


class Outcome(NamedTuple):
    workspace: Any
    input_bytes: int
    opening: Counts
    gesture: Counts
    repeated: int


def _landscape():
    states = np.indices((24, 20, 16)).reshape(3, -1).T
    on = poisson.pmf(states, [14.5, 2.5, 6.5]).prod(axis=1)
    off = poisson.pmf(states, [2.5, 12.5, 6.5]).prod(axis=1)
    shares = np.linspace(0.1, 0.9, 8)
    probabilities = np.outer(on / on.sum(), shares) + np.outer(off / off.sum(), 1 - shares)
    return [states, probabilities], {"species_names": ["A", "B", "C"]}


def _model():
    return [], {"limit": {"Pa": 24, "Pb": 40}, "until": 2, "steps": 3}


def _trajectory():
    rng = np.random.default_rng(0)
    times = np.arange(16_000) / 100
    series = {name: np.sin(times / 9) + rng.normal(0, 0.05, len(times)) for name in "AB"}
    return [{"time": times, **series}], {"series": ["A", "B"]}


def _field():
    return [np.random.default_rng(0).normal(size=(200, 150)).cumsum(axis=0)], {}


def _embryo():
    rng = np.random.default_rng(0)
    directions = rng.normal(size=(3, 12_000))
    shell = directions / np.linalg.norm(directions, axis=0) * [[5], [2], [2]]
    columns = dict(zip("xyz", shell.astype(np.float32), strict=True))
    columns |= {gene: rng.random(12_000, np.float32) for gene in "abcd"}
    return [columns], {"brushes": ["a>0.5"]}


def _heatmap():
    values = np.random.default_rng(0).normal(8, 1, (12, 4000)).astype(np.float32)
    columns = {f"sample {index}": column for index, column in enumerate(values)}
    return [{"gene": [f"g{row}" for row in range(4000)], **columns}], {}


def _change(**settings):
    return lambda panel_set, places: panel_set.workspace.update(**settings)


def _wheel(panel, down=0.3):
    def turn(panel_set, places):
        x, y = places[panel].width / 2, places[panel].height * down
        panel_set.send(panel, Event("wheel", x, y, steps=2))

    return turn


JOBS = {
    "arrays": Job("landscape", "7,680 states x 8 steps", _landscape, "next step", _change(step=3)),
    "model": Job("landscape", "a toggle switch, solved", _model, "next step", _change(step=1)),
    "series": Job("trajectory", "2 x 16,000 points", _trajectory, "zoom", _wheel("trajectory")),
    "field": Job(
        "trajectory", "a field of 200 x 150", _field, "zoom", _change(zoom={"x": (20, 90)})
    ),
    "embryo": Job("embryo", "12,000 cells", _embryo, "brush", _change(brushes=["a>0.6"])),
    "heatmap": Job("heatmap", "4,000 genes x 12", _heatmap, "zoom", _wheel("overview")),
    "modules": Job("modules", "the sample", lambda: ([], {}), "zoom", _wheel("matrix", 0.5)),
}


def count(job):
    """Open the workspace and draw its first page; make the gesture, and draw the page again."""
    sources, settings = job.make()
    input_bytes = sum(array.nbytes for array in arrays_in(sources))
    device = Watchful()
    checked = {operation.name for operation in all_operations()}

    with using(Backend("cupy", device, insisted=True, verified=checked)):
        workspace = open_workspace(job.workspace, sources, settings)
        with closing(PanelSet(workspace, strict=True)) as panel_set:
            places = arrange(panel_set.layout(), SCREEN, 8)

            def draw():
                for name, place in places.items():
                    if panel_set.panel(name).stale:
                        panel_set.frame(name, round(place.width), round(place.height))

            draw()
            opening = device.counts
            device.counts = Counts()
            before = workspace.settings
            job.act(panel_set, places)
            assert workspace.settings != before, "the gesture changed nothing"
            draw()
    return Outcome(workspace, input_bytes, opening, device.counts, device.repeated)
