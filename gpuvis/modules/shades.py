"""Which colour each module gets, so that those likely to lie side by side differ."""

import numpy as np

from gpuvis.arrays import Ints
from gpuvis.modules.sets import Sets


def assign_shades(genes: Sets, experiments: Sets, count: int) -> Ints:
    """Give each module in turn the one of `count` shades that is used least, above all by those it overlaps.

    It rests on all modules, so a module keeps its colour through every selection and layout.
    """
    shades = np.zeros(len(genes), np.int64)
    for module in range(len(genes)):
        clash = np.ones(module)
        for members, weight in ((genes, 30), (experiments, 4)):
            shared = members.shared(members[module])[:module]
            clash += weight * np.sqrt(shared / np.maximum(np.minimum(members.sizes[:module], members.sizes[module]), 1))
        shades[module] = np.bincount(shades[:module], clash, count).argmin()
    return shades
