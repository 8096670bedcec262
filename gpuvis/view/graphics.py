"""Finding out whether this machine can draw, before a missing library can crash the process."""

import ctypes
import functools
import importlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from gpuvis.errors import GpuvisError
from gpuvis.files.cache import cached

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
_DRIVER_RECORDS = ("/etc/ld.so.cache", "/usr/share/glvnd/egl_vendor.d", "/proc/driver/nvidia/gpus")


def require_canvas() -> None:
    """Check that 2D drawing works."""
    try:
        importlib.import_module("skia")
    except ImportError as error:
        raise GpuvisError(
            f"Drawing needs graphics libraries that are missing ({error}).\n{_REMEDY}"
        ) from error


def require_window() -> None:
    """Check that a local window can open."""
    if not has_display():
        raise GpuvisError(
            "--window needs a display, and none is available (DISPLAY is unset, or its server does"
            " not answer).\nLeave out --window to use the browser, or write a figure with --save."
        )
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


@functools.cache
def renderer() -> str:
    """Return OpenGL's renderer string, or say what to install.

    Without a usable GL library VTK crashes, so a child process tries first. Success is remembered
    until the machine's libraries or the variables that steer them change.
    """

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
    return any(
        word in name.lower()
        for word in ("llvmpipe", "softpipe", "swrast", "swiftshader", "software")
    )
