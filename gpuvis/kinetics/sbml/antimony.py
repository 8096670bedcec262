"""Models in the Antimony language, which its own library turns into SBML."""

import re
import threading
from pathlib import Path

from gpuvis.errors import GpuvisError, import_extra
from gpuvis.files.access import suffix
from gpuvis.files.text import read_text

_SUFFIXES = (".ant", ".antimony")
# Such as "J1: A + 2 B => C; k*A".
_REACTION = re.compile(r"^[ \t]*(\w+ *:)?[\w $+.]*[-=]>[\w $+.]*;[ \t]*[\w(]", re.MULTILINE)
_ASSIGNMENT = re.compile(r"(^|;)[ \t]*\w+ *= *[\w.(-]", re.MULTILINE)
_IMPORT = re.compile(r"\bimport\b(\s|\\|/\*.*?\*/)*\"", re.DOTALL)
_LOCK = threading.Lock()  # the library keeps the loaded model in a global


def is_antimony(path: Path, start: str) -> bool:
    """Tell from a file's name, or else from the start of its text."""
    if suffix(path) in _SUFFIXES:
        return True
    if suffix(path) not in ("", ".txt") or start.lstrip().startswith("<"):
        return False
    short_lines = "\n".join(line for line in start.splitlines() if len(line) < 500)
    return bool(_REACTION.search(short_lines) and _ASSIGNMENT.search(short_lines))


def as_sbml(path: Path) -> str:
    text = read_text(path)
    if found := _IMPORT.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise GpuvisError(
            f"{path}, line {line} imports another file, which gpuvis does not follow. Paste that"
            " file's text in its place."
        )

    antimony = import_extra("antimony", "antimony", f"Reading {path.name}")
    with _LOCK:
        antimony.clearPreviousLoads()
        if antimony.loadAntimonyString(text + "\n") < 0:
            cause = " ".join(antimony.getLastError().split())[:300]
            raise GpuvisError(f"{path} is not valid Antimony: {cause}\nMend that line.")
        sbml: str | None = antimony.getSBMLString(antimony.getMainModuleName())
    if not sbml:
        raise GpuvisError(f"{path} holds no model. Check that it is the file you meant.")
    return sbml
