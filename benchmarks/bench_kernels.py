"""Every operation beside its NumPy definition."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Row, benchmark, best_time, one_read
from gpuvis.kernels.backend import current_backend
from gpuvis.kernels.device_array import arrays_in
from gpuvis.kernels.operation import all_operations

SIZE = 1_000_000


@benchmark
def every_operation() -> Iterator[Row]:
    for operation in all_operations():
        operation.verify(current_backend(), SIZE // 10)
        if operation.compiled() is operation.reference:  # Numba has nothing to add
            continue

        example = operation.example(np.random.default_rng(0), SIZE)
        size = sum(array.nbytes for array in arrays_in(example))
        ours = best_time(partial(operation, *example))
        work = f"`{operation.name}`, {size / 1e6:.1f} MB of arguments"
        reads = ours / one_read(np.ones(max(8, size), np.uint8))
        peer = best_time(partial(operation.reference, *example), 2, warm_up=False)
        yield Row(f"{work}, in the time of {reads:,.1f} reads", ours, "its NumPy definition", peer)
