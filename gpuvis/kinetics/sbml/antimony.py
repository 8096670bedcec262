"""Models in the Antimony language, which its own library turns into SBML."""

import re
import threading
from pathlib import Path

from gpuvis.errors import GpuvisError, import_extra
from gpuvis.files.text import read_text

_IMPORT = re.compile(r"\bimport\b(\s|\\|/\*.*?\*/)*\"", re.DOTALL)
_LOCK = threading.Lock()  # the library keeps the loaded model in a global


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
            try:
                cause = " ".join(antimony.getLastError().split())[:300]
            except UnicodeDecodeError:  # the library quotes one byte of a longer character
                cause = "it has a character outside ASCII where a name or number should be."
            raise GpuvisError(f"{path} is not valid Antimony: {cause}\nMend that line.")
        sbml: str | None = antimony.getSBMLString(antimony.getMainModuleName())
    if not sbml:
        raise GpuvisError(f"{path} holds no model. Check that it is the file you meant.")
    return sbml
