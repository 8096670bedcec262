"""The expression heatmap under the modules."""

import numpy as np

from gpuvis.arrays import Array, Floats
from gpuvis.feedback import progress
from gpuvis.modules.analysis.derived import Analysis
from gpuvis.modules.analysis.expression import Scaled
from gpuvis.modules.analysis.layout.arrangement import Arrangement
from gpuvis.modules.panels.colours import expression_table, word
from gpuvis.modules.panels.pyramid import Pyramid
from gpuvis.view.colours import Theme, rgba

OUTSIDE = 256  # added to the code of a cell that no module covers

_STEPS = 126
_CELLS_AT_ONCE = 1 << 20
_FADED = 0.55


def signed_codes(values: Floats, low: float, high: float) -> Array:
    """Code values by their distance from the scale's middle, then by sign, so that extremes win."""
    offset = np.rint(
        (values.clip(low, high) - (low / 2 + high / 2)) / (high / 2 - low / 2) * _STEPS
    )
    codes = 2 + 2 * np.abs(offset).clip(max=_STEPS) + (offset > 0)
    return np.nan_to_num(codes).astype(np.uint8)


def heat_codes(scaled: Scaled, layout: Arrangement) -> Pyramid:
    genes = layout.rows.order
    low, high = scaled.span
    codes = np.empty((len(genes), len(layout.columns)), np.uint8)
    step = _CELLS_AT_ONCE // scaled.levels.values.shape[1] + 1
    for start in range(0, len(genes), step):
        progress("Preparing the heatmap", start / len(genes))
        cells = scaled.cells(genes[start : start + step], layout.columns.order)
        codes[start : start + step] = signed_codes(cells, low, high)
    return Pyramid(codes)


def heat_words(analysis: Analysis, theme: Theme) -> Array:
    """Return the colour of each code, and then its fainter colour outside the modules."""
    codes = np.arange(256)
    offset = (codes // 2 - 1) * np.where(codes % 2, 1, -1) / _STEPS
    inside = expression_table(analysis)[np.rint(127.5 + 127.5 * offset).astype(int)]
    inside.view(np.uint32)[:2] = word(theme.missing)
    outside = np.rint(inside + (255 * np.array(rgba(theme.background)) - inside) * _FADED).astype(
        np.uint8
    )
    return np.concatenate([inside, outside]).view(np.uint32).ravel()
