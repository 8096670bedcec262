"""From files, folders and objects in memory to an `Embryo`.

Start with `sources`. Each input becomes a table of cells, perhaps with a matrix; `columns` gives
their roles, `joining` makes one set of `cells` of them, and `checks` finishes the embryo.
"""

from gpuvis.embryo.read.sources import read_embryo, recognise

__all__ = ["read_embryo", "recognise"]
