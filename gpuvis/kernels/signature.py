"""CUDA source, shipped or generated, and the parameter lists of its kernels."""

import functools
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpuvis.kernels.device_array import DeviceArray

_COMMON = Path(__file__).with_name("common.cuh")
_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
_KERNEL = re.compile(
    r'extern\s+"C"\s+__global__\s+void\s+(?:__launch_bounds__\([^)]*\)\s*)?(\w+)\s*\(([^)]*)\)'
)
_TYPES = {
    "bool": "bool",
    "signed char": "int8",
    "unsigned char": "uint8",
    "short": "int16",
    "unsigned short": "uint16",
    "int": "int32",
    "unsigned": "uint32",
    "unsigned int": "uint32",
    "long long": "int64",
    "unsigned long long": "uint64",
    "float": "float32",
    "double": "float64",
}
_ACCEPTED_KINDS = {"b": "b", "i": "biu", "u": "biu", "f": "iuf"}


class Generated(NamedTuple):
    """CUDA source that was written at run time. It goes wherever the path of a `.cu` file does."""

    name: str
    text: str

    def read_text(self) -> str:
        return self.text


Source = Path | Generated


class Parameter(NamedTuple):
    name: str
    c_type: str
    dtype: np.dtype
    pointer: bool
    const: bool

    def accept(self, kernel: str, value: Any) -> Any:
        """Return the value as the kernel must get it, or raise TypeError."""
        if self.pointer:
            if not isinstance(value, DeviceArray):
                raise self._refusal(kernel, type(value).__name__)
            if value.dtype != self.dtype:
                raise self._refusal(kernel, f"device array of {value.dtype}")
            if value.shared and not self.const:
                raise self._refusal(kernel, "resident array, which no kernel may write to")
            return value.handle

        if not np.isscalar(value):
            raise self._refusal(kernel, type(value).__name__)
        number = np.asarray(value)
        if number.dtype.kind not in _ACCEPTED_KINDS[self.dtype.kind]:
            raise self._refusal(kernel, type(value).__name__)

        # From a Python int, NumPy refuses to overflow.
        return self.dtype.type(number.item())

    def _refusal(self, kernel: str, given: str) -> TypeError:
        wanted = f"{self.c_type}*" if self.pointer else self.c_type
        return TypeError(f"{kernel}: '{self.name}' is a {wanted}, but got a {given}")


@functools.lru_cache(256)
def cuda_source(source: Source) -> str:
    """Return the source with the shared header in place of its include line."""
    return source.read_text().replace('#include "../common.cuh"', _COMMON.read_text())


@functools.lru_cache(256)
def signatures(source: Source) -> dict[str, list[Parameter]]:
    """Return the parameters of each `extern "C" __global__` function in the source."""
    code = _COMMENT.sub("", source.read_text())
    return {
        name: [_parameter(text) for text in listed.split(",")]
        for name, listed in _KERNEL.findall(code)
    }


def _parameter(text: str) -> Parameter:
    *words, name = text.replace("*", " ").split()
    c_type = " ".join(word for word in words if word not in ("const", "__restrict__"))
    return Parameter(name, c_type, np.dtype(_TYPES[c_type]), "*" in text, words[0] == "const")
