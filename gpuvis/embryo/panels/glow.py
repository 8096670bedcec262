"""The light that a stained embryo sheds on a dark page.

Only the background changes, never a cell.
"""

import numpy as np
from PIL import Image, ImageFilter

from gpuvis.arrays import Pixels
from gpuvis.view.colours import pixel

_WIDTH = 160  # the glow is smooth, so it is worked out this small
_HALOS = ((1.3, 0.3), (7, 0.42))  # radius and strength
_FADE = 0.09  # of the picture, at each border


def with_glow(pixels: Pixels, background: str) -> Pixels:
    page = pixel(background)
    empty = pixels.view(np.uint32) == page.view(np.uint32)
    picture = Image.fromarray(pixels).convert("RGB")
    small = picture.reduce(max(1, picture.width // _WIDTH))
    halos = (
        share * (np.asarray(small.filter(ImageFilter.GaussianBlur(r)), np.float32) - page[:3])
        for r, share in _HALOS
    )
    down, across = (
        np.sin(np.pi / 2 * np.clip((0.5 - np.abs(np.linspace(-0.5, 0.5, n))) / _FADE, 0, 1))
        for n in small.size[::-1]
    )
    light = page[:3] + np.outer(down, across)[..., None] * np.maximum(0, sum(halos))
    glow = Image.fromarray(light.round().clip(0, 255).astype(np.uint8)).resize(
        picture.size, Image.Resampling.BILINEAR
    )
    return np.where(
        empty, np.asarray(glow.convert("RGBA")).view(np.uint32), pixels.view(np.uint32)
    ).view(np.uint8)
