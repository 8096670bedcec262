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
LEADER = 16  # the width of the line from a row to its name
_TIGHT_TREE = 20
_TIGHT_TRACK = 11
_MOST_KEY_ROWS = 4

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
    label_length: int
    gene_tracks: int
    scales: int  # tracks above the samples that need a colour bar
    marks: bool  # whether genes are pointed out


class Margins(NamedTuple):
    """The room that words take. Beside the detail it is estimated, and alone it is measured."""

    colour_bar: float  # above all else
    sample_names: float
    key: float  # below the names
    gene_names: float
    clusters: float
    side_key: float = 0
    tight: bool = False  # trees and tracks give way to the rows


class Heights(NamedTuple):
    """Heights that the overview and the detail share, so that the ribbon between them meets."""

    tree: float
    tracks: float
    track: float  # the height of one
    tree_height: float
    top: float
    bottom: float
    key: float


class Frame(NamedTuple):
    shared_heights: Heights
    tree: Rect
    loss: Rect
    uncertainty: Rect
    gene_tracks: Rect
    matrix: Rect
    labels: Rect
    ribbon: Rect
    column_loss: Rect


def usual_margins(body: Rect, parts: Surroundings) -> Margins:
    names = min(max(_LETTER * parts.longest_name + 10, 66), 150, body.height * 0.18)
    key_rows = min(1 + parts.gene_tracks + (parts.scales + 1) // 2, _MOST_KEY_ROWS)
    marks = label_room(body, parts) + LEADER if parts.marks else 0
    ribbon = round(min(max(body.width * 0.15, 56), 90))
    return Margins(LEGEND, names, KEY * key_rows, marks, ribbon)


def shared_heights(body: Rect, parts: Surroundings, margins: Margins) -> Heights:
    tree = body.y + margins.colour_bar
    tree_height = _TIGHT_TREE if margins.tight else TREE
    tracks = tree + tree_height if parts.sample_tree else tree
    if parts.samples > _ROOMY_SAMPLES:
        tracks += _COLUMN_LOSS

    track = _TIGHT_TRACK if margins.tight else TRACK
    top = tracks + max(track * parts.tracks + 3, 16)
    key = body.bottom - margins.key
    bottom = max(top + 1, round(key - margins.sample_names))
    return Heights(tree, tracks, track, tree_height, top, bottom, key)


def label_room(body: Rect, parts: Surroundings) -> int:
    """The width follows the length of all genes' names, so that the matrix stays put while the
    selection moves.
    """
    return round(min(max(parts.label_length * 7 + 10, 60), body.width * 0.3, 220))


def overview_frame(body: Rect, parts: Surroundings, margins: Margins, alone: bool = False) -> Frame:
    """A plain heatmap has no bar that would stay empty."""
    levels = shared_heights(body, parts, margins)
    height = levels.bottom - levels.top
    bar = round(min(max(body.width * 0.1, 34), 64))
    shares_pixels = parts.genes > height or parts.samples > _ROOMY_SAMPLES
    left = body.x

    def strip(width: float, gap: float) -> Rect:
        nonlocal left
        rect = Rect(left, levels.top, width, height)
        left += width + gap if width else 0
        return rect

    tree = strip(max(0, round(min(body.width * 0.14, 110)) - 3) if parts.gene_tree else 0, 3)
    can_lose = shares_pixels or (parts.filters and not alone)
    loss = strip(bar if can_lose else 0, 8 if parts.filters else 5)
    uncertainty = strip(bar if parts.filters else 0, 5)
    gene_tracks = strip(TRACK * parts.gene_tracks, 2)

    edge = body.right if alone else body.right + 12  # the ribbon runs on to the detail
    right = edge - margins.side_key - margins.clusters - margins.gene_names
    matrix = Rect(left, levels.top, max(1, round(right - left)), height)
    labels = Rect(matrix.right, levels.top, margins.gene_names, height)
    return Frame(
        levels,
        tree,
        loss,
        uncertainty,
        gene_tracks,
        matrix,
        labels,
        Rect(labels.right, levels.top, margins.clusters, height),
        Rect(matrix.x, levels.tracks - _COLUMN_LOSS, matrix.width, _COLUMN_LOSS - 2),
    )


def spread(wanted: Floats, pitch: float, low: float, high: float) -> Floats:
    """Move rising positions a little, so that they lie `pitch` apart between `low` and `high`."""
    steps = pitch * np.arange(len(wanted))
    slack = wanted - steps
    pushed_down = np.maximum.accumulate(slack)
    pushed_up = np.minimum.accumulate(slack[::-1])[::-1]
    return ((pushed_down + pushed_up) / 2).clip(low, high - steps.max(initial=0)) + steps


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
