"""The compiled painter of modules.

A module is its row spans times its column spans, so no rectangle is ever listed.

Pixels are 32-bit words, red in the lowest byte, and opacities run from 0 to 256.
"""

from gpuvis.arrays import Array, Ints
from gpuvis.kernels.jit import jit

_BEYOND = 64  # how far a span may leave the picture: far enough for its outline not to show
_BAND = 1 << 16  # pixels that are finished together, so that they stay in the cache


@jit()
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


@jit(inline="always")
def _over(word: int, ink: int, opacity: int) -> int:
    red_blue = (word & 0xFF00FF) * (256 - opacity) + (ink & 0xFF00FF) * opacity
    green = (word & 0xFF00) * (256 - opacity) + (ink & 0xFF00) * opacity
    return 0xFF000000 | ((red_blue >> 8) & 0xFF00FF) | ((green >> 8) & 0xFF00)


@jit()
def cut_columns(
    bounds: Ints, spans: Ints, coats: Ints, width: int, ends: Ints, sides: Ints, insides: Ints
) -> None:
    """Cut each coat's column spans into the pixels of its outline and the stretches between.

    Those of coat c lie in `sides` and in `insides` from `ends[c]` to `ends[c + 1]`, which are
    pairs.
    """
    side, inside = 0, 0
    for coat in range(len(coats)):
        module, line = coats[coat, 0], coats[coat, 4]
        for span in range(bounds[module], bounds[module + 1]):
            near, far = spans[span, 0], spans[span, 1]
            for x in range(max(near, 0), min(near + line, far, width)):
                sides[side] = x
                side += 1
            for x in range(max(far - line, near + line, 0), min(far, width)):
                sides[side] = x
                side += 1
            if min(far - line, width) > max(near + line, 0):
                insides[inside, 0] = max(near + line, 0)
                insides[inside, 1] = min(far - line, width)
                inside += 1
        ends[coat + 1, 0] = side
        ends[coat + 1, 1] = inside


@jit()
def paint(
    words: Array,
    bounds: Ints,
    rows: Ints,
    coats: Ints,
    ends: Ints,
    sides: Ints,
    insides: Ints,
    due: Ints,
) -> None:
    """Paint each row of `coats` in turn.

    A coat is a module, its ink, the opacities of fill and outline, and the outline's width.

    `due` is each coat's first row span. `sides` is unsigned, so that its entries need no check for
    wrapping.
    """
    height = len(words)
    band = _BAND // words.shape[1] + 1
    for start in range(0, height, band):
        stop = min(start + band, height)
        for coat in range(len(coats)):
            module, ink, fill, outline, line = coats[coat]
            edge = sides[ends[coat, 0] : ends[coat + 1, 0]]
            for span in range(due[coat], bounds[module + 1]):
                top, bottom = rows[span, 0], rows[span, 1]
                for y in range(max(top, start), min(bottom, stop)):
                    # A crowded picture is nearly all outline, and this need not read it.
                    if outline == 256:
                        for at in range(len(edge)):
                            words[y, edge[at]] = ink
                    else:
                        for at in range(len(edge)):
                            words[y, edge[at]] = _over(words[y, edge[at]], ink, outline)
                    opacity = fill if top + line <= y < bottom - line else outline
                    for inside in range(ends[coat, 1], ends[coat + 1, 1] if opacity else 0):
                        stretch = words[y, insides[inside, 0] : insides[inside, 1]]
                        for x in range(len(stretch)):
                            stretch[x] = _over(stretch[x], ink, opacity)
                if bottom > stop:
                    break
                due[coat] = span + 1
