"""Colours as users name them."""

import re

from gpuvis.errors import GpuvisError


def named_colour(text: str) -> str:
    """Return `#rrggbb` for that, for `#rgb`, or for a name that web pages and R know."""
    from matplotlib.colors import CSS4_COLORS, to_hex

    name = text.strip().lower().replace(" ", "")
    if name in CSS4_COLORS or re.fullmatch(r"#([0-9a-f]{3}){1,2}", name):
        return to_hex(name)
    raise GpuvisError(f"{text!r} is not a colour. Write a name such as firebrick, or #b22222.")


def is_colour_map(text: str) -> bool:
    from matplotlib import colormaps

    return text in colormaps
