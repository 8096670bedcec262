"""Painting modules in plain NumPy, which spares a small picture the wait for the compiler.

Pixels are 32-bit words, red in the lowest byte, and opacities run from 0 to 256.
"""

from typing import Any

import numpy as np

from gpuvis.arrays import Array, Ints

_BEYOND = 64  # how far a span may leave the picture: far enough for its outline not to show


def to_pixels(
    starts: Ints,
    first: Ints,
    last: Ints,
    low: float,
    scale: float,
    size: int,
    bounds: Ints,
    spans: Ints,
    longest: Ints,
) -> None:
    """Turn runs into visible pixel spans, at least one pixel long, joining those that touch.

    Module m gets the rows `bounds[m]:bounds[m + 1]` of `spans`, and its longest visible stretch in
    `longest[m]`.
    """
    count = 0
    for module in range(len(starts) - 1):
        bounds[module] = count
        seen = starts[module]
        beyond = starts[module + 1]
        while seen < beyond:  # bisect for the first run that reaches into view
            middle = (seen + beyond) // 2
            seen, beyond = (middle + 1, beyond) if last[middle] <= low else (seen, middle)
        for run in range(seen, starts[module + 1]):
            begin = (first[run] - low) * scale
            end = (last[run] - low) * scale
            if begin >= size:
                break
            near = min(int(max(begin, -_BEYOND) + _BEYOND + 0.5) - _BEYOND, size - 1)
            far = max(int(min(end, size + _BEYOND) + 0.5), near + 1)
            if count > bounds[module] and near <= spans[count - 1, 1]:
                count -= 1
                near = spans[count, 0]
            spans[count, 0] = near
            spans[count, 1] = far
            count += 1
            if min(far, size) - max(near, 0) > longest[module, 1] - longest[module, 0]:
                longest[module, 0] = max(near, 0)
                longest[module, 1] = min(far, size)
    bounds[-1] = count


def over(word: Any, ink: int, opacity: int) -> Any:
    red_blue = (word & 0xFF00FF) * (256 - opacity) + (ink & 0xFF00FF) * opacity
    green = (word & 0xFF00) * (256 - opacity) + (ink & 0xFF00) * opacity
    return 0xFF000000 | ((red_blue >> 8) & 0xFF00FF) | ((green >> 8) & 0xFF00)


def paint_rectangle(
    words: Array, rows: Ints, columns: Ints, ink: int, fill: int, outline: int, line: int
) -> None:
    """Paint between two pairs of pixel positions, with an outline `line` pixels wide inside."""
    top, bottom = rows.tolist()
    left, right = columns.tolist()
    whole = slice(max(top, 0), bottom), slice(max(left, 0), right)
    inside = (
        slice(max(top + line, 0), max(bottom - line, 0)),
        slice(max(left + line, 0), max(right - line, 0)),
    )
    filled = over(words[inside], ink, fill) if fill else words[inside].copy()
    if outline:
        words[whole] = np.uint32(ink) if outline == 256 else over(words[whole], ink, outline)
    words[inside] = filled
