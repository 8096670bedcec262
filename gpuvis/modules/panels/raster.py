"""The compiled painter of modules, which gives the same pixels as `few_rectangles`.

A module is its row spans times its column spans, so no rectangle is ever listed.
"""

from gpuvis.arrays import Array, Ints
from gpuvis.kernels.jit import jit
from gpuvis.modules.panels import few_rectangles

_BAND = 1 << 16  # pixels that are finished together, so that they stay in the cache


to_pixels = jit()(few_rectangles.to_pixels)
_over = jit(inline="always")(few_rectangles.over)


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
