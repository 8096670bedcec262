"""Which controls matter for the data and the page, and what they offer."""

from gpuvis.landscape.data import Run
from gpuvis.landscape.read.landscape import Landscape
from gpuvis.landscape.settings import LandscapeSettings
from gpuvis.view.workspace import Hint

_MODEL_SETTINGS = ("until", "steps", "steady", "limit", "set")
_TABLE_SETTINGS = ("watch", "species_names", "index", "header", "separator", "decimal")
_PAGES_OF = {
    "all_steps": ("Species",),
    "curves": ("Pairs",),
    "against": ("Runs",),
    "contours": ("Landscape", "Surfaces"),
    "tracks": ("Landscape", "Surfaces", "Pairs"),
}


def control_hint(
    name: str, settings: LandscapeSettings, data: Landscape, run: Run, page: str
) -> Hint:
    if name in _PAGES_OF and page not in _PAGES_OF[name]:
        return Hint(hidden=True)
    match name:
        case "species":
            return Hint(choices=run.species)
        case "x" | "y":
            return Hint(choices=settings.species, hidden=len(settings.species) < 2)
        case "run" | "against":
            return Hint(choices=list(data.runs), hidden=len(data.runs) < 2)
        case "floor":
            return Hint(low=1e-30, high=1e-2, hidden=settings.scale == "linear")
        case "threshold":
            return Hint(low=1e-20, high=0.1)
        case "peaks":
            return Hint(hidden=len(settings.species) < 2)
        case "until" | "steps":
            now = run.times[-1] if name == "until" else len(run.times) - 1
            return Hint(hidden=not data.solved or settings.steady, placeholder=f"{now:g}")
    return Hint(hidden=name in (_TABLE_SETTINGS if data.solved else _MODEL_SETTINGS))
