"""Images of the tissue."""

import io
import warnings
from pathlib import Path

import numpy as np

from gpuvis.arrays import Array, Pixels
from gpuvis.feedback import note
from gpuvis.files.text import read_bytes
from gpuvis.limits import check_limit


def as_pixels(image: Array) -> Pixels:
    """Take grey or colour, as bytes or as fractions of one."""
    image = np.atleast_3d(image)
    if image.dtype.kind == "f" and np.nanmax(image, initial=0) <= 1:
        image = image * 255
    channels = image[:, :, :3] if image.shape[2] > 2 else image[:, :, [0, 0, 0]]
    return np.nan_to_num(channels).clip(0, 255).astype(np.uint8)


def read_picture(path: Path) -> Pixels | None:
    """Read a PNG or JPEG. The cells do without one that is damaged."""
    from PIL import Image

    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(io.BytesIO(read_bytes(path)), formats=("PNG", "JPEG"))
        check_limit("decompressed", 4 * image.width * image.height, str(path))
        return np.asarray(image.convert("RGB"))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        note(f"{path.name} is no readable image, and was left out.")
        return None
