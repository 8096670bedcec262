"""GPU-accelerated 3D visual analysis for systems biology."""

__version__ = "0.1.0"
