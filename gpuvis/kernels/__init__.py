"""Hot operations, one folder each: the NumPy definition, the Numba path, and CUDA source with its launch."""
