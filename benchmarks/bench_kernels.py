"""Every operation beside its NumPy definition, and the first picture beside a bare script."""

import compileall
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import gpuvis
from benchmarks.harness import Row, benchmark, best_time, one_read
from gpuvis.kernels.backend import current_backend
from gpuvis.kernels.device_array import arrays_in
from gpuvis.kernels.operation import all_operations

SIZE = 1_000_000

_BARE = """
import pyvista as pv
plotter = pv.Plotter(off_screen=True, window_size=(1600, 1000))
plotter.add_mesh(pv.Sphere())
plotter.screenshot("bare.png")
"""


@benchmark
def every_operation() -> Iterator[Row]:
    for operation in all_operations():
        operation.verify(current_backend(), SIZE // 10)
        example = operation.example(np.random.default_rng(0), SIZE)
        size = sum(array.nbytes for array in arrays_in(example))
        ours = best_time(partial(operation, *example))
        work = f"`{operation.name}`, {size / 1e6:.1f} MB of arguments"
        reads = ours / one_read(np.ones(max(8, size), np.uint8))
        peer = best_time(partial(operation.reference, *example), 2, warm_up=False)
        yield Row(f"{work}, in the time of {reads:.2g} reads", ours, "its NumPy definition", peer)


def _with_empty_caches(*words: str) -> None:
    """Run Python with no cache of ours, of Numba's or of the graphics driver's."""
    with tempfile.TemporaryDirectory() as folder:
        caches = dict.fromkeys(("GPUVIS_CACHE", "NUMBA_CACHE_DIR", "MESA_SHADER_CACHE_DIR"), folder)
        env = os.environ | caches | {"GPUVIS_BACKEND": "auto"}
        subprocess.run(
            [sys.executable, *words], cwd=folder, env=env, check=True, capture_output=True
        )
        assert list(Path(folder).glob("*.png"))


@benchmark
def first_picture() -> Iterator[Row]:
    compileall.compile_dir(Path(gpuvis.__file__).parent, quiet=2)  # as an install does
    for name in ("landscape", "embryo", "trajectory", "heatmap", "modules"):
        bare = best_time(partial(_with_empty_caches, "-c", _BARE), 2, warm_up=False)
        save = partial(_with_empty_caches, "-m", "gpuvis", name, "--save", "sample.png")
        work = f"`gpuvis {name} --save`, with every cache empty"
        ours = best_time(save, 1, warm_up=False)
        yield Row(work, ours, "a bare PyVista script", bare, "at most", target=3)
