"""The lines of a field with Numba, through the compiled operations on series."""

import functools

from gpuvis.kernels.field_lines import halve_with, strips_with
from gpuvis.kernels.halve.cpu import halve
from gpuvis.kernels.heterogeneity.cpu import summarise_pieces

halve_along = functools.partial(halve_with, halve)
summarise_strips = functools.partial(strips_with, summarise_pieces)
