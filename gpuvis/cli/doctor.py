"""`gpuvis doctor`: what draws, what computes, and whether each kernel is right and how fast it is
on each path.
"""

import argparse
import importlib.metadata
import json
import os
import platform
import time
from typing import TYPE_CHECKING, Any

from gpuvis import __version__
from gpuvis.cli.common import add_gpu
from gpuvis.errors import GpuvisError
from gpuvis.feedback import progress

if TYPE_CHECKING:
    from gpuvis.kernels.backend import Backend
    from gpuvis.kernels.operation import Operation

_LIBRARIES = ("numpy", "numba", "vtk", "pyvista", "skia-python", "trame", "polars")
_TIMED_SIZE = 100_000


def add_arguments(parser: argparse.ArgumentParser, command: str) -> None:
    parser.add_argument("--json", action="store_true", help="Print the report as one JSON object.")
    add_gpu(parser)


def run(arguments: argparse.Namespace) -> int:
    """Return 1 if a kernel gives a wrong result on a path that this machine has."""
    from gpuvis.files.cache import cache_folder
    from gpuvis.kernels.backend import Backend, select_backend
    from gpuvis.kernels.operation import all_operations
    from gpuvis.view.graphics import renderer, require_canvas

    notes = []
    backends = [Backend("numpy"), Backend("numba")]
    drawn_by = None
    try:
        require_canvas()
        drawn_by = renderer()
    except GpuvisError as error:
        notes.append(str(error))
    try:
        backends.append(select_backend("cupy"))
    except GpuvisError as error:
        notes.append(str(error).splitlines()[0])
    operations = all_operations()
    kernels = {}
    for index, operation in enumerate(operations):
        progress(f"Checking {operation.name}", index / len(operations))
        kernels[operation.name] = {backend.name: _check(operation, backend) for backend in backends}
    report = {
        "version": __version__,
        "libraries": {
            "python": platform.python_version(),
            **{name: importlib.metadata.version(name) for name in _LIBRARIES},
        },
        "cores": os.cpu_count(),
        "renderer": drawn_by,
        "gpu": backends[-1].device and backends[-1].device.name,
        "backend": backends[-1].name,
        "cache": str(cache_folder()),
        "kernels": kernels,
        "notes": notes,
    }
    print(json.dumps(report) if arguments.json else _describe(report))
    return int(any(result["fault"] for results in kernels.values() for result in results.values()))


def _check(operation: "Operation[Any, Any]", backend: "Backend") -> dict[str, Any]:
    import numpy as np

    from gpuvis.kernels.backend import describe_fault

    try:
        operation.verify(backend)
        times = []
        for _ in range(2):
            example = operation.example(np.random.default_rng(0), _TIMED_SIZE)
            start = time.perf_counter()
            operation.path(backend)(*example)
            times.append(time.perf_counter() - start)
    except Exception as error:  # reporting faults is the point
        return {"seconds": None, "fault": describe_fault(error)}
    return {"seconds": min(times), "fault": None}


def _describe(report: dict[str, Any]) -> str:
    from gpuvis.view.graphics import is_software

    drawn_by = report["renderer"]
    paths = list(next(iter(report["kernels"].values())))
    lines = [
        f"gpuvis {report['version']}; "
        + ", ".join(f"{name} {version}" for name, version in report["libraries"].items()),
        (
            "Renderer: "
            f" {drawn_by or 'none'}{' (software, on the CPU)' if drawn_by and is_software(drawn_by) else ''}"
        ),
        f"GPU:       {report['gpu'] or 'none'}",
        f"Back end:  {report['backend']} by default; {report['cores']} cores",
        f"Cache:     {report['cache']}",
        *report["notes"],
        "",
        f"Each kernel, checked against NumPy and timed on about {_TIMED_SIZE:,} elements:",
        " " * 26 + "".join(f"{path:>15}" for path in paths),
    ]
    for name, results in report["kernels"].items():
        cells = (
            "FAILED" if result["fault"] else f"ok {result['seconds'] * 1000:7.2f} ms"
            for result in results.values()
        )
        lines.append(f"  {name:<24}" + "".join(f"{cell:>15}" for cell in cells))
        lines += [
            f"    {path}: {result['fault']}" for path, result in results.items() if result["fault"]
        ]
    return "\n".join(lines)
