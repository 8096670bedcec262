"""The one error type that users see."""

import difflib
import importlib
from collections.abc import Iterable
from typing import Any


class GpuvisError(Exception):
    """A problem that the user can mend.

    The message names the file, the place, the cause and the remedy.
    """


def unknown(kind: str, name: str, known: Iterable[str]) -> GpuvisError:
    """Return the error for a name that does not exist, with the nearest names that do."""
    names = list(known)
    if not names:
        return GpuvisError(f"There is no {kind} named {name!r}, nor any other.")

    by_lower_case = {candidate.lower(): candidate for candidate in names}
    nearest = [
        by_lower_case[match]
        for match in difflib.get_close_matches(name.lower(), by_lower_case, 5, 0.5)
    ]
    if nearest and len(names) > 8:
        return GpuvisError(
            f"There is no {kind} named {name!r}. The nearest names are {', '.join(nearest)}."
        )
    return GpuvisError(f"There is no {kind} named {name!r}. Choose from {some(names, 8)}.")


def some(names: Iterable[object], most: int = 5) -> str:
    """List the first few names for a message."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def counted(number: int, noun: str) -> str:
    """Return `1 gene` or `2,000 genes`."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise GpuvisError(
            f"{purpose} needs {module}, from the extra '{extra}'. In the gpuvis folder, run: pip"
            f" install '.[{extra}]'"
        ) from error
