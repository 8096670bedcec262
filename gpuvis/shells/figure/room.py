"""When labels do not fit a figure: say which, and find by trial a size at which they do."""

import bisect
import functools
import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence

from gpuvis.errors import counted
from gpuvis.feedback import progress
from gpuvis.shells.figure.composition import Composition
from gpuvis.shells.figure_options import Geometry, Size
from gpuvis.view.canvas import draw_to_pixels
from gpuvis.view.captions import Omission

Omitted = Mapping[str, Sequence[Omission]]

_GROWTH = (1.05, 1.1, 1.15, 1.2, 1.3, 1.4, 1.5, 1.6, 1.8, 2, 2.25, 2.5, 3, 3.5, 4)
_STEP = {"px": 10, "mm": 1, "cm": 0.1, "in": 0.1}  # sizes are offered in round numbers
_TRIAL_PIXELS = 300_000  # only the text matters in a trial
_MOST_NAMED = 3


def explain(composition: Composition, geometry: Geometry, omitted: Omitted) -> str:
    """Return a note that names what was cut or left out, and the remedy."""
    totals = Counter[str]()
    for omission in itertools.chain(*omitted.values()):
        totals[omission.what] += omission.number
    found = [Omission(*pair) for pair in totals.most_common()]

    named = [_spell(omission) for omission in found[:_MOST_NAMED]]
    if rest := sum(omission.number for omission in found[_MOST_NAMED:]):
        named.append(counted(rest, "more label"))

    return (
        f"At {geometry.size} and {geometry.font_size:g} points, there is too little room in"
        f" {', '.join(omitted)} for {', '.join(named)}. {_remedy(composition, geometry, omitted)}"
    )


def _spell(omission: Omission) -> str:
    is_label = omission.what.startswith("“")
    return omission.what if is_label else counted(omission.number, omission.what)


def _total(omitted: Omitted) -> int:
    return sum(omission.number for panel in omitted.values() for omission in panel)


def _remedy(composition: Composition, geometry: Geometry, omitted: Omitted) -> str:
    size = geometry.size

    @functools.cache
    def missing_at(trial: Size) -> int:
        progress("Looking for a size that fits")
        width, height = geometry._replace(size=trial).logical
        scale = min(1, math.sqrt(_TRIAL_PIXELS / (width * height)))
        pixels = math.ceil(width * scale), math.ceil(height * scale)
        canvas, _ = draw_to_pixels(*pixels, scale, composition.panel_set.theme)
        return _total(composition.draw(canvas, only=list(omitted)))

    # A journal fixes the width, so a taller figure is offered first.
    ways = [
        [size._replace(height=_grown(size.height, by, size.unit)) for by in _GROWTH],
        [size._replace(width=_grown(size.width, by, size.unit)) for by in _GROWTH],
    ]
    ways.append([wide._replace(height=tall.height) for tall, wide in zip(*ways, strict=True)])
    sizes = next((way for way in ways if not missing_at(way[-1])), None)
    if sizes is None:
        return f"Even {ways[-1][-1]} is too small: show less, or shorten the names."

    first = bisect.bisect_left(sizes, True, key=lambda trial: not missing_at(trial))
    return f"All fit with --size {sizes[first]}."


def _grown(length: float, factor: float, unit: str) -> float:
    return round(math.ceil(length * factor / _STEP[unit]) * _STEP[unit], 6)
