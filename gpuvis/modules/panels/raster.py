"""The compiled painter of modules. A module is its row spans times its column spans, so no rectangle is ever listed.

Pixels are 32-bit words, red in the lowest byte, and opacities run from 0 to 256.
"""

from gpuvis.arrays import Array, Ints
from gpuvis.kernels.jit import jit

_BEYOND = 64  # how far a span may leave the picture: far enough for its outline not to show


@jit()
def to_pixels(
    starts: Ints, first: Ints, last: Ints, low: float, scale: float, size: int, bounds: Ints, spans: Ints, longest: Ints
) -> None:
    """Turn runs into the visible pixel spans, each at least one pixel long, joining those that then touch.

    Module m gets the rows `bounds[m]:bounds[m + 1]` of `spans`, and its longest visible stretch in `longest[m]`.
    """
    count = 0
    for module in range(len(starts) - 1):
        bounds[module] = count
        for run in range(starts[module], starts[module + 1]):
            begin, end = (first[run] - low) * scale, (last[run] - low) * scale
            if begin >= size:
                break
            if end <= 0:
                continue
            near = min(int(max(begin, -_BEYOND) + _BEYOND + 0.5) - _BEYOND, size - 1)
            far = max(int(min(end, size + _BEYOND) + 0.5), near + 1)
            if count > bounds[module] and near <= spans[count - 1, 1]:
                count -= 1
                near = spans[count, 0]
            spans[count, 0], spans[count, 1] = near, far
            count += 1
            if min(far, size) - max(near, 0) > longest[module, 1] - longest[module, 0]:
                longest[module, 0], longest[module, 1] = max(near, 0), min(far, size)
    bounds[-1] = count


@jit(inline="always")
def _over(word: int, ink: int, opacity: int) -> int:
    red_blue = (word & 0xFF00FF) * (256 - opacity) + (ink & 0xFF00FF) * opacity
    green = (word & 0xFF00) * (256 - opacity) + (ink & 0xFF00) * opacity
    return 0xFF000000 | ((red_blue >> 8) & 0xFF00FF) | ((green >> 8) & 0xFF00)


@jit()
def paint(
    words: Array, row_bounds: Ints, rows: Ints, column_bounds: Ints, columns: Ints, coats: Ints, scratch: Ints
) -> None:
    """Paint each row of `coats` in turn: a module, its ink, the opacities of fill and outline, the outline's width.

    `scratch` has the shape (3, width of the picture).
    """
    height, width = words.shape
    sides, lefts, rights = scratch[0], scratch[1], scratch[2]
    for coat in range(len(coats)):
        module, ink, fill, outline, line = coats[coat]
        if row_bounds[module] == row_bounds[module + 1]:
            continue
        edges, insides = 0, 0
        for span in range(column_bounds[module], column_bounds[module + 1]):
            near, far = columns[span, 0], columns[span, 1]
            for x in range(max(near, 0), min(near + line, far, width)):
                sides[edges] = x
                edges += 1
            for x in range(max(far - line, near + line, 0), min(far, width)):
                sides[edges] = x
                edges += 1
            if min(far - line, width) > max(near + line, 0):
                lefts[insides], rights[insides] = max(near + line, 0), min(far - line, width)
                insides += 1
        for span in range(row_bounds[module], row_bounds[module + 1]):
            top, bottom = rows[span, 0], rows[span, 1]
            for y in range(max(top, 0), min(bottom, height)):
                pixels = words[y]
                for edge in range(edges):
                    pixels[sides[edge]] = _over(pixels[sides[edge]], ink, outline)
                opacity = fill if top + line <= y < bottom - line else outline
                for inside in range(insides if opacity else 0):
                    stretch = pixels[lefts[inside] : rights[inside]]
                    for x in range(len(stretch)):
                        stretch[x] = _over(stretch[x], ink, opacity)
