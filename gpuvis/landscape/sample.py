"""The sample: a synthetic toggle switch, with rates fitted to the paper's second case study."""

from gpuvis.files.resources import SAMPLE_DATA
from gpuvis.landscape.settings import LandscapeSettings

MODEL = SAMPLE_DATA / "toggle_switch.xml"
SOLUTION = SAMPLE_DATA / "toggle_switch_solved.npz"
# On a linear scale, the peak at no copies hardly shows.
OPENING_VIEW = {"scale": "log", "floor": 1e-8}
BUFFERS = {"Pa": 120, "Pb": 240}


def sample_settings(settings: LandscapeSettings) -> LandscapeSettings:
    """Fill in what the user left open with the paper's times."""
    until = 20 if settings.until is None else settings.until
    return settings.replace(until=until, steps=settings.steps or 200)
