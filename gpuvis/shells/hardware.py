"""What draws and what computes, in words for the page, the window and `gpuvis doctor`."""

from gpuvis.errors import GpuvisError
from gpuvis.kernels.backend import current_backend
from gpuvis.view.graphics import is_software, renderer


def computing() -> str:
    backend = current_backend()
    return (
        f"CuPy on {backend.device.name}"
        if backend.device
        else {"numba": "Numba", "numpy": "NumPy"}[backend.name] + " on the CPU"
    )


def drawing() -> str:
    try:
        name = renderer()
    except GpuvisError:
        return "no 3D drawing"
    return (
        f"software rendering ({name.partition(' (')[0]})"
        if is_software(name)
        else f"rendering on {name}"
    )
