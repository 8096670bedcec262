"""What draws and what computes, in words for the page, the window and `gpuvis doctor`."""

from gpuvis.errors import GpuvisError
from gpuvis.kernels.backend import current_backend
from gpuvis.view.graphics import is_software, renderer


def computing() -> str:
    backend = current_backend()
    if backend.device:
        return f"CuPy on {backend.device.name}"
    return "Numba on the CPU" if backend.name == "numba" else "NumPy on the CPU"


def drawing() -> str:
    try:
        name = renderer()
    except GpuvisError:
        return "no 3D drawing"
    if is_software(name):
        return f"software rendering ({name.partition(' (')[0]})"
    return f"rendering on {name}"
