"""Print the extra that installs the right CuPy for this machine, if any, and say why on stderr.

It runs before anything is installed, so it uses only the standard library. It asks the driver
itself, because the wording of `nvidia-smi` changes between versions.
"""

import ctypes
import sys
from typing import NamedTuple

_MAJOR = 75  # attributes of a device, in the driver's interface
_MINOR = 76

_OLDEST_GPU = (6, 0)  # the first that adds float64 atomically
_OLDEST_FOR_CUDA_13 = (7, 5)


class Machine(NamedTuple):
    cuda: int  # the newest major version that the driver runs
    capabilities: list[tuple[int, int]]


def ask(driver: ctypes.CDLL) -> Machine:
    def number(function: str, *arguments: int) -> int:
        answer = ctypes.c_int(0)
        getattr(driver, function)(ctypes.byref(answer), *arguments)
        return answer.value

    driver.cuInit(0)
    devices = [number("cuDeviceGet", index) for index in range(number("cuDeviceGetCount"))]
    capabilities = [
        (
            number("cuDeviceGetAttribute", _MAJOR, device),
            number("cuDeviceGetAttribute", _MINOR, device),
        )
        for device in devices
    ]
    return Machine(number("cuDriverGetVersion") // 1000, capabilities)


def choose(machine: Machine | None) -> tuple[str, str]:
    """Return the extra, which is empty if none fits, and the reason."""
    if machine is None or not machine.capabilities:
        return "", "no NVIDIA GPU was found"
    if machine.cuda < 12:
        return "", f"the NVIDIA driver runs CUDA {machine.cuda}, and CuPy needs 12 or later"

    usable = [capability for capability in machine.capabilities if capability >= _OLDEST_GPU]
    major, minor = min(usable or machine.capabilities)
    found = (
        f"the driver runs CUDA {machine.cuda}, and the GPU has compute capability {major}.{minor}"
    )
    if not usable:
        return "", f"{found}, which is below 6.0"
    if machine.cuda >= 13 and (major, minor) >= _OLDEST_FOR_CUDA_13:
        return "cuda13", found
    return "cuda12", found


def main() -> None:
    try:
        machine = ask(ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"))
    except OSError:
        machine = None

    extra, reason = choose(machine)
    choice = f"Installing CuPy with the extra '{extra}'" if extra else "Kernels will run on the CPU"
    print(f"{choice}: {reason}.", file=sys.stderr)
    print(extra)


if __name__ == "__main__":
    main()
