"""Compare with NumPy the Numba kernels that are written in LLVM's vectors, or the named ones."""

import inspect
import platform
import re
import sys
from pathlib import Path
from typing import Any

from gpuvis.kernels.backend import Backend
from gpuvis.kernels.operation import Operation, all_operations

_SIZES = (1, 33, 700, 3001)


def uses_vectors(operation: Operation[Any, Any]) -> bool:
    folder = Path(inspect.getfile(operation.reference)).parent
    return any(re.search("lanes import|llvmlite", path.read_text()) for path in folder.glob("*.py"))


def main(names: list[str]) -> None:
    for operation in all_operations():
        chosen = operation.name in names if names else uses_vectors(operation)
        if not chosen:
            continue
        for size in _SIZES:
            operation.verify(Backend("numba"), size)
        print(f"{operation.name} agrees with NumPy on {platform.machine()}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
