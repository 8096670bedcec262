"""Soft shadows from the depth buffer, which let a cloud of spheres be read as solid shapes."""

from typing import TYPE_CHECKING

import numpy as np
from PIL import Image

from gpuvis.arrays import Floats, Pixels

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

_SIDE = 460  # shadows are soft, so they are worked out about this small
_SCALES = ((0.011, 0.16), (0.045, 0.42))  # reach, as a share of the body's size, and strength
_RELIEF = 0.2  # how much brighter a slope is that faces the light
_DARKEST = 0.56
_LIFT = 1.1  # makes up for the shadows
_NOTHING = 0.9999  # the depth of the page, of glass and of faded cells is beyond this


def with_shadows(pixels: Pixels, scene: "Scene", size: float) -> Pixels:
    """Darken what lies deeper than its surroundings. `size` is the length of the body."""
    from scipy.ndimage import maximum_filter, minimum_filter, uniform_filter

    height, width, _ = pixels.shape
    depths = scene.depths()
    drawn = depths < _NOTHING
    step = max(1, round(np.sqrt(height * width) / _SIDE))
    if min(height, width) < 4 * step or not drawn.any():
        return pixels

    middle, up, behind = scene.project(
        size * np.array([np.zeros(3), scene.axes[1], -scene.axes[2]]) / 4
    )
    side = 4 * abs(up[1] - middle[1]) * scene.scale / step  # the body's size in small pixels
    covered = drawn[::step, ::step].astype(np.float32)
    per_body = np.float32(4 * (behind[2] - middle[2]))
    depth = covered * (depths[::step, ::step] - np.float32(middle[2])) / per_body

    def around(reach: float) -> Floats:
        length = 2 * round(min(reach * side, _SIDE / 4) / 2) + 3
        total, weight = (
            uniform_filter(uniform_filter(part, length), length) for part in (depth, covered)
        )
        return total / np.maximum(weight, 1e-3)

    light = np.ones_like(depth)
    means = [around(reach) for reach, _ in _SCALES]
    for mean, (reach, strength) in zip(means, _SCALES, strict=True):
        light -= strength * covered * np.tanh(np.maximum(0, depth - mean) / (1.5 * reach))
    down, across = np.gradient(means[0] * side)
    slope = 0.55 * across + 0.85 * down
    light -= _RELIEF * covered * np.tanh(slope) * np.exp(-((slope / 6) ** 2))

    light = minimum_filter(light, 2).clip(min=_DARKEST) * np.float32(_LIFT)
    gain = np.asarray(Image.fromarray(light).resize((width, height), Image.Resampling.BILINEAR))
    # A smoothed edge is part page: on a light one it must stay light, and on a dark one go dark.
    on_dark = pixels[0, 0, :3].mean() < 128
    drawn = maximum_filter(drawn, 3) if on_dark else minimum_filter(drawn, 2)
    shaded = pixels[drawn]
    shaded[:, :3] = np.minimum(255, shaded[:, :3] * gain[drawn, None])
    pixels[drawn] = shaded
    return pixels
