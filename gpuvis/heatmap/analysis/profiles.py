"""Rows as points to cluster.

They are prepared a run at a time, so clustering never copies a large matrix.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuvis.arrays import Floats, Ints, frozen
from gpuvis.feedback import progress
from gpuvis.files.expression.normalisation import chunks, evenly
from gpuvis.kernels.kmeans import nearest_centre, take_profiles

MOST_FITTED = 50_000
_FEWEST_FITTED = 20_000
_MOST_CELLS_FITTED = 10_000_000


@dataclass(frozen=True)
class Profiles:
    values: Floats
    rows: Ints
    standardised: bool  # centred and of length 1, so that distance goes with correlation

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.values.shape[1]

    def take(self, which: Any) -> Floats:
        """Return these of the rows without NaN: a missing cell stands at its row's mean."""
        return frozen(take_profiles.reference(self.values, self.rows[which], self.standardised))

    def sampled(self, seed: int) -> slice | Ints:
        """Pick all rows, or a seeded choice of them if they are too many or too long."""
        count = min(MOST_FITTED, max(_FEWEST_FITTED, _MOST_CELLS_FITTED // self.shape[1]))
        if len(self.rows) <= count:
            return slice(None)
        rng = np.random.default_rng(seed)
        return np.sort(rng.choice(len(self.rows), count, replace=False))

    def sample(self, seed: int) -> Floats:
        return self.take(self.sampled(seed))

    def nearest(self, centres: Floats) -> Ints:
        labels = np.empty(len(self.rows), np.int32)
        for part in chunks(*self.shape):
            progress("Clustering", part.start / len(labels))
            points = take_profiles.keep(self.values, self.rows[part], self.standardised)
            labels[part] = nearest_centre(points, centres)[0]
        return labels


def main_axis(points: Floats) -> Floats:
    """Return the direction of most variance, with its largest component positive."""
    some = points[evenly(len(points), points.shape[1], 100_000)].astype(float)
    some -= some.mean(0)
    axis = some[np.einsum("ij,ij->i", some, some).argmax()]
    for _ in range(12):
        axis = (some @ axis) @ some
        axis /= np.linalg.norm(axis) or 1
    return (axis * np.sign(axis[np.abs(axis).argmax()])).astype(np.float32)


def along_main_axis(points: Floats) -> Floats:
    return points @ main_axis(points)
