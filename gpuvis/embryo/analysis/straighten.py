"""Straightening stripes.

A fly's stripes fan out towards the belly, so that the last ones overlap in ap. Here each strip from
dorsal to ventral is stretched along ap until its genes match those of the side. A cell's
straightened ap is where its pattern lies there.
"""

import itertools

import numpy as np

from gpuvis.arrays import Floats, frozen

MOST_GENES = 100  # that it is worth giving

_STRIPS = 9
_BINS = 100
_KNOTS = np.array([0, 0.22, 0.86, 1])  # the ends stay, and the two points between them move
_STEPS = np.linspace(-0.03, 0.03, 13)  # by this much from one strip to the next
_FURTHEST = 0.13
_FEWEST_CELLS = 2000
_MOST_CELLS = 30_000

_LEAST_GAIN = 0.1  # in the mean correlation; below it there are no bent stripes to speak of
_CENTRES = (np.arange(_BINS) + 0.5) / _BINS


def _edges(ap: Floats, dv: Floats, values: Floats) -> Floats:
    """Return how steeply each gene changes along ap, as (strips, bins, genes)."""
    values = np.nan_to_num(values.astype(float))
    values /= values.std(axis=1, keepdims=True) + 1e-30
    strip = np.minimum(dv * _STRIPS, _STRIPS - 1).astype(int)
    found = []
    for cells in (np.flatnonzero(strip == index) for index in range(_STRIPS)):
        weights = np.exp(-0.5 * ((ap[cells] - _CENTRES[:, None]) * _BINS / 0.8) ** 2) + 1e-12
        means = weights @ values[:, cells].T / (weights.sum(axis=1, keepdims=True) + 1e-30)
        found.append(np.gradient(means, axis=0))
    return np.array(found)


def _match(edges: Floats, side: Floats, moves: Floats) -> float:
    at = np.interp(_CENTRES, _KNOTS + np.pad(moves, 1), _KNOTS) * _BINS - 0.5
    below = at.clip(0, _BINS - 2).astype(int)
    moved = edges[below] + (at - below)[:, None] * (edges[below + 1] - edges[below])
    return float(np.vdot(moved, side) / (np.linalg.norm(moved) * np.linalg.norm(side) + 1e-30))


def straightened(ap: Floats, dv: Floats, values: Floats) -> Floats:
    """Return each cell's straightened ap from (genes, cells), or `ap` if nothing is gained."""
    if len(ap) < _FEWEST_CELLS or not len(values):
        return ap
    some = slice(None, None, len(ap) // _MOST_CELLS + 1)
    edges = _edges(ap[some], dv[some], values[:, some])
    middle = _STRIPS // 2
    moves = np.zeros((_STRIPS, 2))
    gain = 0.0
    for strip in (*range(middle + 1, _STRIPS), *range(middle - 1, -1, -1)):
        start = moves[strip - 1 if strip > middle else strip + 1]
        steps = np.array(list(itertools.product(_STEPS, _STEPS)))
        tried = (start + steps).clip(-_FURTHEST, _FURTHEST)
        matches = [_match(edges[strip], edges[middle], option) for option in tried]
        moves[strip] = tried[np.argmax(matches)]
        gain += (max(matches) - _match(edges[strip], edges[middle], np.zeros(2))) / (_STRIPS - 1)

    if gain < _LEAST_GAIN:
        return ap
    shifts = (np.interp(dv, (np.arange(_STRIPS) + 0.5) / _STRIPS, move) for move in moves.T)
    shares = (np.interp(ap, _KNOTS, np.eye(4)[knot]) for knot in (1, 2))
    return frozen((ap + sum(map(np.multiply, shifts, shares))).clip(0, 1).astype(np.float32))
