"""Models of reaction networks: SBML, the Antimony language, and COMBINE archives."""

import re
import zipfile

from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format

_WORKSPACES = ("landscape", "trajectory")
_SBML_START = re.compile(
    r"\s*(?>(?:<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>)\s*)*+<(\w+:)?sbml[\s>]", re.DOTALL
)
# Such as "J1: A + 2 B => C; k*A", and "k = 2".
_REACTION = re.compile(r"^[ \t]*(\w+ *:)?[\w $+.]*[-=]>[\w $+.]*;[ \t]*[\w(]", re.MULTILINE)
_ASSIGNMENT = re.compile(r"(^|;)[ \t]*\w+ *= *[\w.(-]", re.MULTILINE)


def _is_sbml(head: Head) -> bool:
    return bool(_SBML_START.match(head.text))


def _is_antimony(head: Head) -> bool:
    if head.is_folder or head.suffix not in (".ant", ".antimony", ".txt", "") or _is_sbml(head):
        return False
    if head.suffix in (".ant", ".antimony"):
        return True
    lines = "\n".join(line for line in head.text.splitlines() if len(line) < 500)
    if "->" not in lines and "=>" not in lines:
        return False
    return bool(_REACTION.search(lines) and _ASSIGNMENT.search(lines))


def _is_archive(head: Head) -> bool:
    if head.suffix in (".omex", ".sedx", ".sbex"):
        return not head.is_folder
    if head.suffix != ".zip" or not head.start.startswith(b"PK"):
        return False
    try:
        with zipfile.ZipFile(head.path) as archive:
            return "manifest.xml" in archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False


SBML = Format("sbml", "an SBML model", "The `.xml` or `.sbml` file", _WORKSPACES, _is_sbml)
ANTIMONY = Format("antimony", "an Antimony model", "The `.ant` file", _WORKSPACES, _is_antimony)
COMBINE = Format("combine", "a COMBINE archive", "The `.omex` file", _WORKSPACES, _is_archive)
