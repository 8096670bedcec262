"""GPU-accelerated 3D visual analysis for systems biology.

The names in `__all__` are the public API; every module below this one is private.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"
__all__ = ["GpuvisError", "Workspace", "open", "register_metric", "use_backend"]

# OpenMP reads this once, when it loads. By default its idle threads spin, which on a busy machine
# makes each parallel step many times slower.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")

if TYPE_CHECKING:
    from gpuvis.api import Workspace, open, register_metric, use_backend
    from gpuvis.errors import GpuvisError


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'gpuvis' has no attribute {name!r}")
    home = "gpuvis.errors" if name == "GpuvisError" else "gpuvis.api"
    return getattr(importlib.import_module(home), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
