"""Finding a GPU among EGL's devices, which EGL numbers in an order of its own."""

import ctypes
from ctypes import CFUNCTYPE, POINTER, byref, c_char_p, c_int, c_ssize_t, c_uint, c_void_p
from typing import Any, NamedTuple

_EXTENSIONS = 0x3055
_CUDA_DEVICE = 0x323A
_MOST_DEVICES = 64


class EglDevice(NamedTuple):
    software: bool
    nvidia: bool = False
    cuda_number: int | None = None  # None if CUDA_VISIBLE_DEVICES hides it


def egl_devices() -> list[EglDevice]:
    """Return EGL's devices in its order; none where EGL cannot list them."""
    try:
        find = ctypes.CDLL("libEGL.so.1").eglGetProcAddress
    except OSError:
        return []
    find.restype = c_void_p

    def function(name: str, *signature: Any) -> Any:
        address = find(name.encode())
        return address and CFUNCTYPE(*signature)(address)

    list_all = function("eglQueryDevicesEXT", c_uint, c_int, POINTER(c_void_p), POINTER(c_int))
    text = function("eglQueryDeviceStringEXT", c_char_p, c_void_p, c_int)
    attribute = function("eglQueryDeviceAttribEXT", c_uint, c_void_p, c_int, POINTER(c_ssize_t))
    handles = (c_void_p * _MOST_DEVICES)()
    count = c_int(0)
    if not (list_all and text and attribute and list_all(_MOST_DEVICES, handles, byref(count))):
        return []

    devices = []
    for handle in handles[: count.value]:
        extensions = (text(handle, _EXTENSIONS) or b"").split()
        software = b"EGL_MESA_device_software" in extensions
        nvidia = b"EGL_NV_device_cuda" in extensions
        number = c_ssize_t(-1)
        visible = nvidia and attribute(handle, _CUDA_DEVICE, byref(number)) and number.value >= 0
        devices.append(EglDevice(software, nvidia, number.value if visible else None))
    return devices


def egl_index(gpu: int, devices: list[EglDevice]) -> int | None:
    """Return EGL's number for the GPU with this CUDA number or, without NVIDIA, for the nth GPU."""
    if any(device.nvidia for device in devices):
        matches = [index for index, device in enumerate(devices) if device.cuda_number == gpu]
    else:
        matches = [index for index, device in enumerate(devices) if not device.software][gpu:]
    return matches[0] if matches else None
