"""Where the parts of the overview and the detail lie.

It is plain geometry, so `--json` needs no graphics library.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.view.layout import Rect

LEGEND = 28
TRACK = 13
TREE = 30
KEY = 16
# heights in the detail
LEAST_ROW = 3
LABELLED_ROW = 11
_LETTER = 6.4  # a generous mean width in small text
_LARGEST_ROW = 26
_COLUMN_LOSS = 18
# More may share pixels; the two panels differ in width, so neither can go by its own.
_ROOMY_SAMPLES = 100
_LENS = (17, 15, 13, 12, 11, 7, 5)  # the heights of the selected row's neighbours


@dataclass(frozen=True)
class Surroundings:
    """What has to fit around the matrix."""

    samples: int  # in view
    longest_name: int
    tracks: int
    sample_tree: bool
    gene_tree: bool
    filters: int
    genes: int
    genes_in_view: int
    label_length: int


class Heights(NamedTuple):
    """Heights that the overview and the detail share, so that the ribbon between them meets."""

    tree: float
    tracks: float
    top: float
    bottom: float
    key: float


class Frame(NamedTuple):
    shared_heights: Heights
    tree: Rect
    loss: Rect
    uncertainty: Rect
    matrix: Rect
    labels: Rect
    ribbon: Rect
    column_loss: Rect


def shared_heights(body: Rect, parts: Surroundings) -> Heights:
    tree = body.y + LEGEND
    tracks = tree + TREE * parts.sample_tree + _COLUMN_LOSS * (parts.samples > _ROOMY_SAMPLES)
    top = tracks + max(TRACK * parts.tracks + 3, 16)
    names = min(max(_LETTER * parts.longest_name + 10, 66), 150, body.height * 0.18)
    key = body.bottom - KEY
    return Heights(tree, tracks, top, max(top + 1, round(key - names)), key)


def label_room(body: Rect, parts: Surroundings) -> int:
    """The width follows the length of all genes' names, so that the matrix stays put while the
    selection moves.
    """
    return round(min(max(parts.label_length * 7 + 10, 60), body.width * 0.3, 220))


def overview_frame(body: Rect, parts: Surroundings, alone: bool) -> Frame:
    """An overview that stands alone names its genes if it can.

    A plain heatmap has no bar that would stay empty.
    """
    levels = shared_heights(body, parts)
    height = levels.bottom - levels.top
    bar = round(min(max(body.width * 0.1, 34), 64))
    can_lose = (
        parts.genes > height
        or parts.samples > _ROOMY_SAMPLES
        or (bool(parts.filters) and not alone)
    )
    widths = [
        round(min(body.width * 0.14, 110)) * parts.gene_tree,
        (bar + 5 + 3 * bool(parts.filters)) * can_lose,
        (bar + 5) * bool(parts.filters),
    ]
    labels = label_room(body, parts) * (alone and parts.genes_in_view * LABELLED_ROW <= height)
    ribbon = 40 if labels else round(min(max(body.width * 0.15, 56), 90))
    x = (body.x + np.cumsum([0, *widths])).tolist()
    matrix = Rect(x[3], levels.top, max(1, body.right + 12 - ribbon - labels - x[3]), height)
    return Frame(
        levels,
        Rect(x[0], levels.top, max(0, widths[0] - 3), height),
        Rect(x[1], levels.top, bar * can_lose, height),
        Rect(x[2], levels.top, bar * bool(parts.filters), height),
        matrix,
        Rect(matrix.right, levels.top, labels, height),
        Rect(matrix.right + labels, levels.top, ribbon, height),
        Rect(matrix.x, levels.tracks - _COLUMN_LOSS, matrix.width, _COLUMN_LOSS - 2),
    )


def fisheye(count: int, selected: int, height: float, filters: int) -> tuple[Ints, Floats]:
    """Return the run of a cluster's rows that the detail shows, and their edges from 0 down.

    Rows never share a pixel: a large cluster shows the part around the selected row, whose
    neighbours get labels.
    """
    most = int(height // LEAST_ROW) + 1
    rows = np.arange(max(0, selected - most), min(count, selected + most + 1))
    lens = np.zeros(len(rows))
    away = np.abs(rows - selected)
    near = away <= len(_LENS)
    lens[near] = np.array([max(30, 8 * filters + 6) if filters else 20, *_LENS])[away[near]]
    for base in range(_LARGEST_ROW, LEAST_ROW - 1, -1):
        if np.maximum(lens, base).sum() <= height:
            break

    heights = np.maximum(lens, base)
    nearest_first = np.argsort(away, kind="stable")
    fitting = np.sort(
        nearest_first[: max(1, np.searchsorted(heights[nearest_first].cumsum(), height, "right"))]
    )
    edges = np.concatenate([[0], heights[fitting].cumsum()])
    is_short = base == _LARGEST_ROW and edges[-1] < height
    return rows[fitting], edges if is_short else edges * (height / edges[-1])
