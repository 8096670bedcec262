"""CUDA source files, and the parameter lists of their kernels."""

import functools
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

_COMMON = Path(__file__).with_name("common.cuh")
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


class Parameter(NamedTuple):
    name: str
    c_type: str
    dtype: np.dtype
    pointer: bool
    const: bool


@functools.cache
def cuda_source(path: Path) -> str:
    """Return a `.cu` file with the shared header in place of its include line."""
    return path.read_text().replace('#include "../common.cuh"', _COMMON.read_text())


@functools.cache
def signatures(path: Path) -> dict[str, list[Parameter]]:
    """Return the parameters of each `extern "C" __global__` function in a `.cu` file."""
    source = re.sub(r"//[^\n]*|/\*.*?\*/", "", path.read_text(), flags=re.DOTALL)
    return {
        name: [_parameter(text) for text in listed.split(",")]
        for name, listed in _KERNEL.findall(source)
    }


def _parameter(text: str) -> Parameter:
    *words, name = text.replace("*", " ").split()
    c_type = " ".join(word for word in words if word not in ("const", "__restrict__"))
    return Parameter(name, c_type, np.dtype(_TYPES[c_type]), "*" in text, words[0] == "const")
