"""Which colour each module gets, so that those likely to lie side by side differ."""

import numpy as np

from gpuvis.arrays import Ints
from gpuvis.enrichment.sets import Sets
from gpuvis.view.colours import PALETTE

# The shared palette, and twelve more for collections that outgrow it.
SHADES = (
    *PALETTE,
    "#e0457b", "#4f63e0", "#62b030", "#00a5c0", "#d03a30", "#d4b106",
    "#a253e0", "#218a74", "#f2825b", "#6f9bf0", "#7d8c1e", "#dc66d0",
)  # fmt: skip


def assign_shades(genes: Sets, experiments: Sets) -> Ints:
    """Give each module in turn the shade that is used least, above all by those it overlaps.

    It rests on all modules, so a module keeps its colour through every selection and layout.
    """
    count = len(PALETTE if len(genes) <= len(PALETTE) else SHADES)
    shades = np.zeros(len(genes), np.int64)
    for module in range(len(genes)):
        clash = np.ones(module)
        for members, weight in ((genes, 30), (experiments, 4)):
            shared = members.shared(members[module])[:module]
            smaller = np.minimum(members.sizes[:module], members.sizes[module])
            clash += weight * np.sqrt(shared / np.maximum(smaller, 1))
        shades[module] = np.bincount(shades[:module], clash, count).argmin()
    return shades
