"""Finding out whether this machine can draw, before a missing library can crash the process."""

import ctypes
import functools
import importlib
import logging
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from gpuvis.errors import GpuvisError
from gpuvis.files.cache import cached
from gpuvis.kernels.gpus import chosen_gpu
from gpuvis.view.egl import egl_devices, egl_index

_REMEDY = (
    "On Debian or Ubuntu: sudo apt-get install libegl1 libgl1 libgl1-mesa-dri libfontconfig1\n"
    "On Fedora or RHEL: sudo dnf install mesa-libEGL mesa-libGL mesa-dri-drivers fontconfig\n"
    "--json and --export work without them."
)
_PROBE = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.Render()
print(window.ReportCapabilities())
"""
_VARIABLES = ("VTK_", "EGL_", "__EGL", "__GLX", "LIBGL", "MESA", "GALLIUM", "LD_LIBRARY_PATH")
_SOFTWARE = ("llvmpipe", "softpipe", "swrast", "swiftshader", "software")
_DRIVER_RECORDS = ("/etc/ld.so.cache", "/usr/share/glvnd/egl_vendor.d", "/proc/driver/nvidia/gpus")

_log = logging.getLogger("gpuvis")
_wants_window = False


def require_canvas() -> None:
    """Check that 2D drawing works."""
    try:
        importlib.import_module("skia")
    except ImportError as error:
        raise GpuvisError(
            f"Drawing needs graphics libraries that are missing ({error}).\n{_REMEDY}"
        ) from error


def require_window() -> None:
    """Check that a local window can open. The GPU of its display will draw."""
    global _wants_window
    if not has_display():
        raise GpuvisError(
            "--window needs a display, and none is available (DISPLAY is unset, or its server does"
            " not answer).\nLeave out --window to use the browser, or write a figure with --save."
        )
    _wants_window = True
    require_canvas()
    renderer()


def has_display() -> bool:
    """Tell whether a window can open."""
    if sys.platform != "linux":
        return True
    try:
        xlib = ctypes.CDLL("libX11.so.6")
    except OSError:
        return False
    xlib.XOpenDisplay.restype = ctypes.c_void_p
    display = xlib.XOpenDisplay(None)
    if display:
        xlib.XCloseDisplay(ctypes.c_void_p(display))
    return bool(display)


def _steer_drawing() -> None:
    """Send drawing off screen to the GPU that computes, if the user or a job scheduler chose one.

    Where a display works, VTK would go through it and never ask EGL.
    """
    named = chosen_gpu()
    limited = bool(os.environ.get("CUDA_VISIBLE_DEVICES"))
    if sys.platform != "linux" or _wants_window or (named is None and not limited):
        return

    index = egl_index(named or 0, egl_devices())
    if index is not None:
        os.environ.setdefault("VTK_DEFAULT_OPENGL_WINDOW", "vtkEGLRenderWindow")
        os.environ.setdefault("VTK_DEFAULT_EGL_DEVICE_INDEX", str(index))
    elif named is not None:
        _log.warning(f"EGL does not offer GPU {named}, so the default renderer draws.")


@functools.cache
def renderer() -> str:
    """Return OpenGL's renderer string, or say what to install.

    Without a usable GL library VTK crashes, so a child process tries first. Success is remembered
    until the machine's libraries or the variables that steer them change.
    """
    _steer_drawing()

    def probe() -> dict[str, np.ndarray]:
        try:
            result = subprocess.run(
                [sys.executable, "-c", _PROBE], capture_output=True, text=True, timeout=120
            )
        except subprocess.TimeoutExpired as error:
            raise GpuvisError(f"OpenGL did not start within two minutes.\n{_REMEDY}") from error

        names = [
            line.partition(":")[2].strip()
            for line in result.stdout.splitlines()
            if "renderer string" in line
        ]
        if result.returncode or not any(names):
            raise GpuvisError(
                f"3D drawing needs OpenGL 3.2, and no working library was found.\n{_REMEDY}"
            )
        return {"name": np.array(names[0])}

    variables = sorted(item for item in os.environ.items() if item[0].startswith(_VARIABLES))
    records = [Path(name).stat().st_mtime_ns for name in _DRIVER_RECORDS[:2] if Path(name).exists()]
    machine = [
        sys.executable,
        sys.platform,
        variables,
        records,
        Path(_DRIVER_RECORDS[2]).exists(),
        has_display(),
    ]
    return str(cached("renderer", machine, probe)["name"])


def is_software(name: str) -> bool:
    return any(word in name.lower() for word in _SOFTWARE)
