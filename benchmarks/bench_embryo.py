"""The embryo workspace beside default PyVista scenes, and at 6,000, 60,000 and 500,000 cells."""

import itertools
import math
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonCore import vtkUnsignedCharArray

from benchmarks.harness import SCRATCH, Row, benchmark, best_time, peak_memory
from gpuvis.arrays import Floats
from gpuvis.embryo.analysis.surface.reconstruct import reconstruct
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect, arrange
from gpuvis.view.panel_set import PanelSet

SIZE = (1000, 700)
GENES = 100
SMALL = 6_000
MEDIUM = 60_000
LARGE = 500_000


def egg(cells: int) -> Floats:
    """Return evenly spread, slightly shaken positions on an ellipsoid, in random order."""
    rng = np.random.default_rng(0)
    x = 2 * (np.arange(cells) + 0.5) / cells - 1
    angle = 2.399963 * np.arange(cells)
    points = np.stack(
        [x, np.sqrt(1 - x * x) * np.cos(angle), np.sqrt(1 - x * x) * np.sin(angle)], axis=1
    )
    points += rng.normal(0, 0.5 / math.sqrt(cells), points.shape)
    return rng.permutation(points / np.linalg.norm(points, axis=1, keepdims=True) * (200, 90, 90))


def striped(cells: int) -> tuple[Floats, Floats]:
    positions = egg(cells)
    rng = np.random.default_rng(1)
    values = rng.random((cells, GENES), np.float32)
    along, waves, phases = (
        part.astype(np.float32) for part in (positions[:, :1] / 400, *rng.random((2, GENES)))
    )
    for start in range(0, cells, 8192):
        block = slice(start, start + 8192)
        values[block] = (
            0.15 * values[block] + 0.85 * np.sin(25 * waves * along[block] + 6 * phases) ** 4
        )
    return positions, values


def _per_frame(frame: Callable[[], object], frames: int = 6) -> float:
    return best_time(lambda: [frame() for _ in range(frames)], 3) / frames


def _default_scene(
    mesh: pv.PolyData,
    change: Callable[[pv.Plotter], object],
    samples: int | None = None,
    **options: object,
) -> float:
    """Time a frame of a default plotter, up to the pixels. `samples` sets its multisampling."""
    plotter = pv.Plotter(off_screen=True, window_size=list(SIZE))
    if samples is not None:
        plotter.render_window.SetMultiSamples(samples)
    plotter.add_mesh(mesh, **options)
    plotter.view_xz()
    plotter.reset_camera_clipping_range()
    plotter.show(auto_close=False)
    pixels = vtkUnsignedCharArray()  # `plotter.image` would draw a second time

    def frame() -> object:
        change(plotter)
        plotter.render()
        return plotter.render_window.GetRGBACharPixelData(
            0, 0, SIZE[0] - 1, SIZE[1] - 1, 1, pixels, 0
        )

    with closing(plotter):
        return best_time(frame)


def _dragging(workspace: EmbryoWorkspace, panel: str, sizes: dict[str, tuple[int, int]]) -> float:
    """Time one step of dragging the first axis's upper slider: the brush, and a frame of each of
    these panels.
    """
    workspace.update(brushes=[])
    with closing(PanelSet(workspace, strict=True)) as panel_set:
        panel_set.frame(panel, *sizes[panel], draft=True)
        track = panel_set.panel(panel).sliders.tracks[0]
        shares = itertools.cycle(np.linspace(0.2, 0.8, 7))
        panel_set.send(panel, Event("press", *track.point(1)))

        def frame() -> None:
            panel_set.send(panel, Event("move", *track.point(next(shares))))
            for name, size in sizes.items():
                panel_set.frame(name, *size, draft=True)

        seconds = _per_frame(frame)
    (term,) = workspace.settings.brushes
    limit = np.float32(term.rule.partition("<=")[2])
    assert np.array_equal(workspace.brushed[0].mask, workspace.channels[track.name] <= limit)
    return seconds


@benchmark
def turning() -> Iterator[Row]:
    workspace = EmbryoWorkspace()
    corners, offsets, rings = workspace.polygons
    mesh = pv.PolyData.from_irregular_faces(corners, np.split(rings, offsets[1:-1]))
    assert mesh.n_cells == len(workspace.cloud)
    eve = workspace.channels["eve"]

    def peer(samples: int | None) -> float:
        return _default_scene(mesh, lambda plotter: plotter.camera.Azimuth(1), samples, scalars=eve)

    with closing(PanelSet(workspace, strict=True)) as panel_set:

        def frame(draft: bool) -> None:
            panel_set.panel("embryo").handle(Event("drag", dx=2.5))
            panel_set.frame("embryo", *SIZE, draft=draft)

        moving = best_time(partial(frame, True), 9)
        still = best_time(partial(frame, False))

    work = "Turning the 3D embryo, 6,000 cells"
    yield Row(f"{work}, at equal quality", moving, "PyVista, neither multisampled", peer(0))
    yield Row(
        "A still frame of it, at equal quality", still, "PyVista, both with 4 samples", peer(4)
    )
    yield Row(
        f"{work}, at unequal quality",
        moving,
        "default PyVista, with 8 samples",
        peer(None),
        target=4,
    )


@benchmark
def brushing() -> Iterator[Row]:
    workspace = EmbryoWorkspace()
    values = np.array([workspace.channels[gene] for gene in workspace.settings.axes]).T
    cells, axes = values.shape
    points = np.stack(
        np.broadcast_arrays(np.arange(axes) / (axes - 1) * 1.9, 0, values), axis=2
    ).reshape(-1, 3)
    mesh = pv.PolyData(
        points, lines=np.c_[np.full(cells, axes), np.arange(cells * axes).reshape(cells, axes)]
    )
    mesh.cell_data["brushed"] = np.zeros(cells)
    limits = itertools.cycle(np.linspace(0.2, 0.8, 7))

    def brush(_: pv.Plotter) -> None:
        mesh.cell_data["brushed"][:] = values[:, 0] <= next(limits)

    peer = _default_scene(mesh, brush, scalars="brushed", clim=(0, 1))
    for panel, name in (
        ("parallel", "parallel coordinates"),
        ("parallel-3d", "3D parallel coordinates"),
    ):
        ours = _dragging(workspace, panel, {panel: SIZE})
        yield Row(
            f"Dragging a brush in {name}, 6,000 cells", ours, "default PyVista", peer, target=4
        )


@benchmark
def growth() -> Iterator[Row]:
    seconds = {}
    for cells in (SMALL, MEDIUM, LARGE // 2):
        positions = egg(cells)
        start = time.perf_counter()
        assert len(reconstruct(positions, None)["triangles"]) == 2 * cells - 4
        seconds[cells] = time.perf_counter() - start
        if cells == SMALL:
            seconds[cells] = best_time(partial(reconstruct, positions, None))
    for cells in (MEDIUM, LARGE // 2):
        expected = seconds[SMALL] * cells * math.log(cells) / (SMALL * math.log(SMALL))
        yield Row(
            f"Reconstructing {cells:,} cells",
            seconds[cells],
            "n log n from 6,000",
            expected,
            "at most",
            1,
        )


@benchmark
def large_brush() -> Iterator[Row]:
    times = {}
    for cells in (SMALL, LARGE):
        workspace = EmbryoWorkspace(striped(cells))
        page = arrange(workspace.pages()["Embryo"], Rect(0, 0, 1300, 860), 8)
        sizes = {name: (int(rect.width), int(rect.height)) for name, rect in page.items()}
        times[cells] = (
            _dragging(workspace, "parallel", {"parallel": SIZE}),
            _dragging(workspace, "parallel", sizes),
        )
    for what, small, large in zip(
        ("parallel coordinates", "the whole first page"), *times.values(), strict=True
    ):
        yield Row(
            f"A brush frame of {what}, 500,000 cells", large, "6,000 cells", small, "at most", 5
        )


@benchmark
def opening() -> Iterator[Row]:
    """From an .h5ad file to a picture of the first page, in a new process with an empty cache."""
    import anndata

    seconds = {}
    memory = {}
    cache = tempfile.TemporaryDirectory()
    for cells in (LARGE, MEDIUM, SMALL):
        path = SCRATCH / f"embryo-{cells}.h5ad"
        if not path.exists():
            positions, values = striped(cells)
            anndata.AnnData(values, obsm={"spatial": positions}).write_h5ad(path)
        start = time.perf_counter()
        memory[cells] = peak_memory(
            f"import os; os.environ['GPUVIS_CACHE'] = {cache.name!r}\nimport gpuvis; embryo ="
            f" gpuvis.open({str(path)!r},"
            f" workspace='embryo')\nembryo.save({str(SCRATCH / 'embryo.png')!r}); assert"
            f" embryo.results()['cells'] == {cells}"
        )
        seconds[cells] = time.perf_counter() - start
    cache.cleanup()
    work = "Opening and drawing {:,} cells x 100 genes".format
    yield Row(work(MEDIUM), seconds[MEDIUM], "6,000 cells", seconds[SMALL], "at most", 10)
    yield Row(work(MEDIUM), memory[MEDIUM], "6,000 cells", memory[SMALL], "at most", 10, "bytes")
    yield Row(work(LARGE), memory[LARGE], "budget", 3e9, "at most", 1, "bytes")
