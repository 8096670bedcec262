"""Hot operations, one folder each: the NumPy definition, the Numba path, and CUDA.

Start with `operation`, the contract, and `halve/`, a small example. `device` launches kernels, and
`device_array` says how results stay on a GPU. `backend` holds the user's choice of path. For
`auto`, `compiling` chooses between NumPy and Numba, and `timing` between the CPU and the GPU.
"""
