"""The embryo's own axes.

x runs from anterior to posterior, y from left to right, and z from ventral to dorsal.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuvis.arrays import Floats, frozen
from gpuvis.feedback import note

_ALIGNED = math.cos(math.radians(8))  # a long axis this near to one of the file's is taken to be it
_ELONGATED = 1.7  # the least ratio of the two largest variances that shows a long axis
_SLICES = 24

# What the viewer of each side has to the right, straight ahead, and upward.
SIDES = {
    "left": np.array([(1, 0, 0), (0, 1, 0), (0, 0, 1)]),
    "right": np.array([(-1, 0, 0), (0, -1, 0), (0, 0, 1)]),
    "dorsal": np.array([(1, 0, 0), (0, 0, -1), (0, 1, 0)]),
    "ventral": np.array([(1, 0, 0), (0, 0, 1), (0, -1, 0)]),
    "anterior": np.array([(0, -1, 0), (1, 0, 0), (0, 0, 1)]),
    "posterior": np.array([(0, 1, 0), (-1, 0, 0), (0, 0, 1)]),
}


def find_axes(positions: Floats, long_axis: str, flat: bool, y_down: bool = False) -> Floats:
    """Return the rotation whose rows are the body's axes.

    A sheet comes to lie in x and z. With `y_down` it is turned over, so that it looks as imaged.
    """
    centred = positions - positions.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred)
    along = np.eye(3)["xyz".index(long_axis)] if long_axis != "auto" else axes[:, 2]
    if long_axis == "auto":
        nearest = int(np.abs(along).argmax())
        if flat and abs(axes[2, 0]) > 0.999:
            along = np.eye(3)[0]
            note(
                "The section is shown as it was imaged, so ap runs along x. Choose y with"
                " --long-axis."
            )
        elif variances[2] <= _ELONGATED * variances[1]:
            along = np.eye(3)[widest := int(centred.var(axis=0).argmax())]
            note(
                f"The cells have no clear long axis, so ap runs along {'xyz'[widest]}. See"
                " --long-axis."
            )
        else:
            along = along * np.sign(along[nearest])
            way = f"({', '.join(f'{part:.2f}' for part in along)})"
            if along[nearest] > _ALIGNED:
                along = np.eye(3)[nearest]
                way = "xyz"[nearest]
            note(
                f"The long axis was found along {way}. If the sides are wrong, see --flip-ap,"
                " --flip-dv and --turn."
            )

    up = np.cross(axes[:, 0], along) if flat else np.zeros(3)
    if np.linalg.norm(up) < 0.1:
        up = np.eye(3)[2 if abs(along[2]) < 0.8 else 1]

    up = up - (up @ along) * along
    up *= np.sign(up[np.abs(up).argmax()]) / np.linalg.norm(up)
    if y_down:
        up = -up
    return np.array([along, np.cross(up, along), up])


def turned(axes: Floats, flip_ap: bool, flip_dv: bool, degrees: float) -> Floats:
    """Flips are half turns, so that left and right are never mirrored."""
    angle = math.radians(degrees + 180 * flip_dv)
    about = np.array(
        [(1, 0, 0), (0, math.cos(angle), -math.sin(angle)), (0, math.sin(angle), math.cos(angle))]
    )
    return np.diag([-1, -1, 1] if flip_ap else [1, 1, 1]) @ about @ axes


def _shares(values: Floats) -> Floats:
    return frozen(((values - values.min()) / (np.ptp(values) or 1)).astype(np.float32))


@dataclass(frozen=True)
class Body:
    """The cells of one time in the body's axes."""

    points: Floats
    shell: bool
    closed: bool

    @cached_property
    def ap(self) -> Floats:
        """0 at the anterior end, 1 at the posterior."""
        return _shares(self.points[:, 0])

    @cached_property
    def around(self) -> Floats:
        """The angle round the midline, in turns: 0 dorsal, 0.25 left, 0.5 ventral, 0.75 right."""
        across = self.points[:, 1:]
        middle = (across.min(axis=0) + across.max(axis=0)) / 2
        # An egg is bent: its tips lie off the straight axis.
        if self.closed and len(across) > 20 * _SLICES:
            part = np.minimum(self.ap * _SLICES, _SLICES - 1).astype(int)
            slices = [index for index in range(_SLICES) if (part == index).any()]
            centres = [
                (ring.min(axis=0) + ring.max(axis=0)) / 2
                for ring in (across[part == i] for i in slices)
            ]
            fit = np.polynomial.polynomial.polyfit(
                (np.array(slices) + 0.5) / _SLICES, centres, min(4, len(slices) - 1)
            )
            middle = np.polynomial.polynomial.polyval(self.ap, fit).T

        right, up = (across - middle).T
        return np.arctan2(-right, up) / (2 * np.pi) % 1

    @cached_property
    def dv(self) -> Floats:
        """0 dorsal, 1 ventral: round a shell on either side, and straight through anything else."""
        if not self.shell:
            return _shares(-self.points[:, 2])
        return frozen((1 - np.abs(1 - 2 * self.around)).astype(np.float32))
