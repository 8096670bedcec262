"""`gpuvis doctor`: what draws and what computes; each kernel checked, timed, and its path."""

import argparse
import importlib.metadata
import json
import os
import platform
import time
from collections.abc import Iterable, Iterator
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
_SHOWN_SIZES = [factor * 10**power for power in range(2, 9) for factor in (1, 3)]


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
    best = backends[-1]
    kernels = {}
    choices = {}
    for index, operation in enumerate(operations):
        progress(f"Checking {operation.name}", index / len(operations))
        kernels[operation.name] = {backend.name: _check(operation, backend) for backend in backends}
        usable = not kernels[operation.name][best.name]["fault"]
        choices[operation.name] = _choices(operation, best if usable else backends[0])

    report = {
        "version": __version__,
        "libraries": {
            "python": platform.python_version(),
            **{name: importlib.metadata.version(name) for name in _LIBRARIES},
        },
        "cores": os.cpu_count(),
        "renderer": drawn_by,
        "gpu": best.device and best.device.name,
        "backend": best.name,
        "cache": str(cache_folder()),
        "kernels": kernels,
        "auto": choices,
        "notes": notes,
    }
    print(json.dumps(report) if arguments.json else _describe(report))
    return int(any(result["fault"] for results in kernels.values() for result in results.values()))


def _check(operation: "Operation[Any, Any]", backend: "Backend") -> dict[str, Any]:
    import numpy as np

    from gpuvis.kernels.device_array import describe_fault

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


def _choices(operation: "Operation[Any, Any]", backend: "Backend") -> dict[str, int | None]:
    """Return the sizes, in elements, at which `auto` changes path. None stands for never."""
    from gpuvis.kernels.compiling import ALLOWANCE
    from gpuvis.kernels.operation import Size

    numba_from = None
    if operation.compiled() is not operation.reference:
        elements = ALLOWANCE / operation.numpy_ns * 1e9
        numba_from = round(float(f"{elements:.2g}"))
    choices = {"numba_from": numba_from, "gpu_from": None, "gpu_with_upload_from": None}
    if not backend.device:
        return choices

    link = backend.timings.link(backend.device)
    timing = backend.timings.of(operation, backend.device)
    for work in reversed(_SHOWN_SIZES):
        gain = timing.gain(Size(work), link)
        if gain <= 0:
            break
        choices["gpu_from"] = work
        if gain > link.up * timing.at(timing.input_bytes, work):
            choices["gpu_with_upload_from"] = work
    return choices


def _describe(report: dict[str, Any]) -> str:
    from gpuvis.view.graphics import is_software

    libraries = ", ".join(f"{name} {version}" for name, version in report["libraries"].items())
    drawn_by = report["renderer"] or "none"
    if is_software(drawn_by):
        drawn_by += " (software, on the CPU)"

    lines = [
        f"gpuvis {report['version']}; {libraries}",
        f"Renderer:  {drawn_by}",
        f"GPU:       {report['gpu'] or 'none'}",
        f"Back end:  {report['backend']} by default; {report['cores']} cores",
        f"Cache:     {report['cache']}",
        *report["notes"],
        "",
        *_describe_checks(report["kernels"]),
        "",
        *_describe_choices(report["auto"], has_gpu=bool(report["gpu"])),
    ]
    return "\n".join(lines)


def _row(name: str, cells: Iterable[str]) -> str:
    return f"  {name:<24}" + "".join(f"{cell:>15}" for cell in cells)


def _describe_checks(kernels: dict[str, Any]) -> Iterator[str]:
    def outcome(result: dict[str, Any]) -> str:
        return "FAILED" if result["fault"] else f"ok {result['seconds'] * 1000:7.2f} ms"

    yield f"Each kernel, checked against NumPy and timed on about {_TIMED_SIZE:,} elements:"
    yield _row("", next(iter(kernels.values())))
    for name, results in kernels.items():
        yield _row(name, map(outcome, results.values()))
        for path, result in results.items():
            if result["fault"]:
                yield f"    {path}: {result['fault']}"


def _describe_choices(choices: dict[str, Any], has_gpu: bool) -> Iterator[str]:
    columns = {"numba_from": "Numba"}
    yield "--backend auto starts with NumPy, and moves on from about so many elements:"
    if has_gpu:
        columns |= {"gpu_from": "GPU, resident", "gpu_with_upload_from": "GPU, uploading"}

    yield _row("", columns.values())
    for name, sizes in choices.items():
        yield _row(name, (f"{sizes[key]:,}" if sizes[key] else "never" for key in columns))
