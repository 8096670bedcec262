"""Draw the pictures of the manual and the start page: `make pictures`, or ARGS=embryo for one."""

import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from PIL import Image

import gpuvis
from tests.support.browser import all_drawn, ask, chromium, serving, visiting

TOP = Path(__file__).parents[1]
MANUAL = TOP / "docs" / "pictures"
START_PAGE = TOP / "gpuvis" / "shells" / "web" / "static" / "pictures"


class Card(NamedTuple):
    """A panel for the start page, drawn at `size` and cut to `box`, whose shape is 9:4."""

    panel: str
    size: tuple[int, int]
    box: tuple[int, int, int, int]
    settings: dict[str, Any]


BLEND = ["eve", "ftz", "sna", "hkb:0.1:1", "bcd:#7a5cff:0.3:0.95"]
CARDS = {
    "landscape": Card("surface", (900, 620), (40, 110, 805, 450), {}),
    "embryo": Card("embryo", (900, 420), (66, 34, 840, 378), {"stains": BLEND}),
    "trajectory": Card("terrain", (900, 620), (45, 130, 855, 490), {}),
    "heatmap": Card("overview", (760, 500), (12, 96, 612, 363), {}),
    "modules": Card("matrix", (760, 440), (70, 102, 745, 402), {}),
}


# The manual's further pictures, each with what to open and how to save it.
PAGE = {"size": (1280, 720), "density": 1.25}
FURTHER: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "embryo-organs": (
        {"workspace": "embryo", "sample": "organs", "theme": "dark"},
        {**PAGE, "size": (1280, 640)},
    ),
    "modules-families": ({"workspace": "modules", "sample": "compendium"}, PAGE),
    "trajectory-ensemble": ({"workspace": "trajectory", "sample": "many-runs"}, PAGE),
    "landscape-model": (
        {"workspace": "landscape", "set": {"sa": 30}, "baseline": {}, "page": "model"},
        PAGE,
    ),
    "landscape-sweep": (
        {
            "workspace": "landscape",
            "sweep": "u=0.01:10:19:log",
            "method": "sampled",
            "runs": 20000,
            "steps": 10,
            "scale": "log",
            "run": "u=0.1",
            "tracks": False,
        },
        PAGE,
    ),
    "figure": (
        {"workspace": "landscape"},
        {"panel": "surface:3,timeline:2", "size": "183x85mm", "font_size": 6, "dpi": 220},
    ),
}


def shrink(source: Path, target: Path) -> None:
    Image.open(source).convert("RGB").save(target, optimize=True)


def draw_workspace(name: str, scratch: Path) -> None:
    gpuvis.open(workspace=name).save(scratch / "page.png", size=(1280, 760), density=1.25)
    shrink(scratch / "page.png", MANUAL / f"{name}.png")
    card = CARDS[name]
    workspace = gpuvis.open(workspace=name, theme="dark", **card.settings)
    workspace.save(scratch / "card.png", panel=card.panel, size=card.size, density=2)
    picture = Image.open(scratch / "card.png").crop(tuple(2 * edge for edge in card.box))  # type: ignore[arg-type]
    picture.resize((810, 360), Image.Resampling.LANCZOS).save(
        START_PAGE / f"{name}.webp", quality=85
    )


def draw_further(name: str, scratch: Path) -> None:
    opening, saving = FURTHER[name]
    gpuvis.open(**opening).save(scratch / "page.png", **saving)
    shrink(scratch / "page.png", MANUAL / f"{name}.png")


def photograph_app(scratch: Path) -> None:
    options = {"viewport": {"width": 1440, "height": 810}, "device_scale_factor": 1.25}
    with (
        serving(scratch, "embryo", "--theme", "dark", "--no-browser", "--port", 0) as served,
        chromium() as browser,
        visiting(browser, served.url, **options) as page,
    ):
        all_drawn(page)
        ask(page, "theme", theme="dark")
        page.wait_for_timeout(5000)  # for the fine frames
        page.screenshot(path=scratch / "app.png")
    shrink(scratch / "app.png", MANUAL / "app.png")


if __name__ == "__main__":
    for folder in (MANUAL, START_PAGE):
        folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        for wanted in sys.argv[1:] or [*CARDS, *FURTHER, "app"]:
            if wanted == "app":
                photograph_app(Path(temporary))
            elif wanted in FURTHER:
                draw_further(wanted, Path(temporary))
            else:
                draw_workspace(wanted, Path(temporary))
