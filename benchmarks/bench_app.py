"""The application as a whole: start-up, the time from input to picture, and memory over time."""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import psutil

import gpuvis
from benchmarks.harness import SCRATCH, Row, benchmark, best_time
from gpuvis.catalogue import WORKSPACES
from gpuvis.opening import open_workspace
from gpuvis.shells.frame_scheduler import FrameScheduler, Size
from gpuvis.shells.web.stream import encode
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect, arrange
from gpuvis.view.panel_set import PanelSet
from tests.support.browser import all_drawn, area, ask, chromium, serving, visiting

SPHERE = (
    "import pyvista as pv; p = pv.Plotter(off_screen=True); p.add_mesh(pv.Sphere());"
    " p.screenshot('sphere.png')"
)
TURNS = 15
# Ours, Numba's machine code, Mesa's shaders and the lists of fonts.
CACHES = ("GPUVIS_CACHE", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "MPLCONFIGDIR")
SMALL_FILES = {
    "landscape": ("smFISH counts", "field/landscape/smfish/DUSP1_Dex_100nM_Rep1_Rep2.csv"),
    "embryo": ("a fly's organs", "field/embryo/spateo_fly"),
    "trajectory": ("PLUMED's COLVAR", "field/trajectory/plumed/COLVAR"),
    "heatmap": ("kallisto's bootstraps", "field/heatmap/kallisto_bootstraps"),
    "modules": ("WGCNA's table", "field/modules/wgcna_geneInfo.csv"),
}

# Turn the wheel over a panel, in and out by turns, and time each from the event until its frame has
# been decoded and drawn on its canvas.
WHEEL = """async (area, [turns, rest]) => {
    const box = area.getBoundingClientRect(), times = [];
    const [clientX, clientY] = [box.x + box.width / 2, box.y + box.height / 2];
    const at = { clientX, clientY, cancelable: true }, first = { capture: true, once: true };
    for (let turn = 0; turn < turns; turn++) {
        await new Promise((done) => setTimeout(done, rest));
        const start = performance.now();
        const shown = new Promise((done) => area.addEventListener("load", done, first));
        area.dispatchEvent(new WheelEvent("wheel", { ...at, deltaY: turn % 2 ? 100 : -100 }));
        await shown;
        times.push((performance.now() - start) / 1000);
    }
    return times;
}"""


def _run(*words: object, folder: Path = SCRATCH, **variables: str) -> None:
    command = [sys.executable, *map(str, words)]
    variables["GPUVIS_BACKEND"] = "auto"  # as a user starts it
    subprocess.run(command, cwd=folder, env=os.environ | variables, check=True, capture_output=True)


def _run_with_empty_caches(*words: object) -> None:
    with tempfile.TemporaryDirectory() as folder:
        _run(*words, folder=Path(folder), **{name: f"{folder}/{name}" for name in CACHES})
        assert list(Path(folder).glob("*.png"))


def _saving(name: str, *inputs: object) -> tuple[object, ...]:
    return "-m", "gpuvis", name, *inputs, "--save", f"{name}.png"


@benchmark
def start_up() -> Iterator[Row]:
    compileall.compile_dir(Path(gpuvis.__file__).parent, quiet=2)  # as an install does
    for caches, run, target in (("warm", _run, 2), ("empty", _run_with_empty_caches, 3)):
        sphere = best_time(partial(run, "-c", SPHERE), 3)
        for name in WORKSPACES:
            ours = best_time(partial(run, *_saving(name)), 3)
            work = f"`gpuvis {name} --save`, {caches} caches"
            yield Row(work, ours, "PyVista saving a sphere", sphere, "at most", target)


@benchmark
def small_real_files() -> Iterator[Row]:
    """Needs GPUVIS_REAL_DATA."""
    data = Path(os.environ["GPUVIS_REAL_DATA"]).resolve()
    sphere = best_time(partial(_run_with_empty_caches, "-c", SPHERE), 3)
    for name, (description, path) in SMALL_FILES.items():
        ours = best_time(partial(_run_with_empty_caches, *_saving(name, data / path)), 2)
        work = f"`gpuvis {name} --save` of {description}, empty caches"
        yield Row(work, ours, "PyVista saving a sphere", sphere, "at most")


def _draw_time(name: str, panel: str, width: int, height: int) -> float:
    times = []
    with closing(PanelSet(open_workspace(name, [], {}), strict=True)) as panel_set:
        panel_set.frame(panel, width, height, draft=True)
        for turn in range(TURNS):
            start = time.perf_counter()
            panel_set.send(
                panel, Event("wheel", width / 2, height / 2, steps=-1 if turn % 2 else 1)
            )
            assert panel_set.panel(panel).stale
            panel_set.frame(panel, width, height, draft=True)
            times.append(time.perf_counter() - start)
    return statistics.median(times)


def _moving_frame(name: str, density: int) -> float:
    """Return the time to draw and encode the first panel of a sample, while the wheel turns."""
    times = []
    with closing(FrameScheduler(open_workspace(name, [], {}), in_page=True)) as scheduler:
        with scheduler.workspace.finished():
            places = arrange(scheduler.panel_set.layout(), Rect(0, 0, 1000, 640))
        panel = max(places, key=lambda panel: places[panel].width * places[panel].height)
        _, _, width, height = map(round, places[panel])
        scheduler.resize(panel, Size(width * density, height * density, density))
        with scheduler.workspace.finished():
            scheduler.next_frame()

        for turn in range(TURNS):
            start = time.perf_counter()
            wheel = Event("wheel", width / 2, height / 2, steps=-1 if turn % 2 else 1)
            scheduler.panel_set.send(panel, wheel)
            frame = scheduler.next_frame()
            assert frame is not None and not frame.fine
            encode(frame)
            times.append(time.perf_counter() - start)
    return statistics.median(times)


@benchmark
def twice_the_density() -> Iterator[Row]:
    for name in WORKSPACES:
        single = _moving_frame(name, 1)
        work = f"A moving frame on a screen of twice the density, {name}"
        yield Row(work, _moving_frame(name, 2), "at single density", single, "at most", 1.5)


def _open(page: Any, name: str) -> str:
    """Open a sample, wait until it is at rest, and return its largest panel."""
    ask(page, "open", paths=[], kind=name)
    page.locator(".tab.current", has_text=WORKSPACES[name].title).wait_for()
    boxes = {panel: area(page, panel).bounding_box() for panel in all_drawn(page)}
    page.wait_for_timeout(1000)
    page.get_by_role("button", name="Cancel").wait_for(state="detached")
    return max(boxes, key=lambda panel: boxes[panel]["width"] * boxes[panel]["height"])


def _close(page: Any) -> None:
    ask(page, "close", tab=page.evaluate("trame.state.get('tabs').active"))
    page.locator(".start").wait_for()


@benchmark
def input_to_picture() -> Iterator[Row]:
    with (
        serving(SCRATCH, "serve", "--port", 0) as served,
        chromium() as browser,
        visiting(browser, served.url) as page,
    ):
        page.locator(".start").wait_for()
        for name in WORKSPACES:
            panel = _open(page, name)
            box = area(page, panel).bounding_box()
            ours = statistics.median(area(page, panel).evaluate(WHEEL, [TURNS, 600]))
            _close(page)
            draw = _draw_time(name, panel, round(box["width"]), round(box["height"]))
            allowed = f"1.5 × its draw time ({draw * 1000:.0f} ms) + one 30 Hz frame"
            yield Row(
                f"Wheel to picture in Chromium, {name}",
                ours,
                allowed,
                1.5 * draw + 1 / 30,
                "at most",
                1,
            )


@benchmark
def memory_levels_off() -> Iterator[Row]:
    with (
        serving(SCRATCH, "serve", "--port", 0) as served,
        chromium() as browser,
        visiting(browser, served.url) as page,
    ):
        page.locator(".start").wait_for()
        resident = []
        for _ in range(4):
            for name in WORKSPACES:
                area(page, _open(page, name)).evaluate(WHEEL, [100, 0])
                _close(page)
            resident.append(psutil.Process(served.process.pid).memory_info().rss)
    work = "Server memory after 2,000 interactions and 20 workspaces"
    yield Row(work, resident[3], "after half of them", resident[1], "at most", 1.1, "bytes")
