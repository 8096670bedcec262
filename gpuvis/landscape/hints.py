"""Which controls matter for the data and the page, and what they offer."""

from collections.abc import Sequence

from gpuvis.landscape.data import Run
from gpuvis.landscape.read.landscape import Landscape
from gpuvis.landscape.settings import MODEL_SETTINGS, LandscapeSettings
from gpuvis.view.workspace import Hint

_TABLE_SETTINGS = ("watch", "species_names", "index", "header", "separator", "decimal")
_MODEL_ACTIONS = ("pin_baseline", "remove_baseline", "restore_values")
_WITH_SURFACE = ("Landscape", "Surfaces", "Barriers", "Model")
_PAGES_OF = {
    "all_steps": ("Species",),
    "curves": ("Pairs",),
    "against": ("Runs",),
    "contours": _WITH_SURFACE,
    "saddles": (*_WITH_SURFACE, "Pairs"),
    "tracks": (*_WITH_SURFACE, "Pairs"),
}


def control_hint(
    name: str,
    settings: LandscapeSettings,
    data: Landscape,
    run: Run,
    runs: Sequence[str],
    page: str,
) -> Hint:
    if name in _PAGES_OF and page not in _PAGES_OF[name]:
        return Hint(hidden=True)
    if name in (*MODEL_SETTINGS, *_MODEL_ACTIONS):
        return _model_hint(name, settings, run) if data.models else Hint(hidden=True)

    match name:
        case "species":
            return Hint(choices=run.species, captions=_captions(run))
        case "x" | "y":
            alone = len(settings.species) < 2
            return Hint(choices=settings.species, captions=_captions(run), hidden=alone)
        case "run" | "against":
            return Hint(choices=runs, hidden=len(runs) < 2)
        case "floor":
            return Hint(low=1e-30, high=1e-2, hidden=settings.scale == "linear")
        case "threshold":
            return Hint(low=1e-20, high=0.1)
        case "peaks":
            return Hint(hidden=len(settings.species) < 2)
    return Hint(hidden=name in _TABLE_SETTINGS and len(data.models) == len(data.runs))


def _captions(run: Run) -> dict[str, str]:
    """Return the model's names that lead back to their species, also from a typed list."""
    return {name: label for label, name in run.ids.items() if "," not in label}


def _model_hint(name: str, settings: LandscapeSettings, run: Run) -> Hint:
    sampling = run.sampling if run.system_size else None
    match name:
        case "until" | "steps":
            now = run.times[-1] if name == "until" else len(run.times) - 1
            return Hint(hidden=settings.steady, placeholder=f"{now:g}")
        case "runs" | "seed":
            planned = f"{sampling.planned:,}" if sampling else ""
            return Hint(hidden=not sampling, placeholder=planned)
        case "system_size":
            return Hint(placeholder=f"{run.system_size or 1:g}")
        case "sweep":
            return Hint(placeholder="k=0.1:10:20")
        case "pin_baseline" if settings.baseline == settings.set:
            return Hint(disabled="These values are the baseline already.")
        case "remove_baseline":
            return Hint(hidden=settings.baseline is None)
        case "restore_values" if not settings.set:
            return Hint(disabled="No value has been changed.")
    return Hint()
