"""The folders that ship with the package: inside it in a wheel, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
_TOP = _PACKAGE if (_PACKAGE / "shaders").is_dir() else _PACKAGE.parent

SAMPLE_DATA = _TOP / "sample_data"
SHADERS = _TOP / "shaders"


def shader(name: str) -> str:
    """Return the text of a file in `shaders/`."""
    return (SHADERS / name).read_text(encoding="utf-8")
