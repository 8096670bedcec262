"""Hot operations, one folder each: the NumPy definition, the Numba path, and CUDA with its launch.

Start with `operation`, the contract, and `halve/`, a small example.
"""
