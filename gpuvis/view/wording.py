"""Notes and errors are written for the command line. On screen, their flags become controls."""

import re
from typing import Any, NamedTuple

from gpuvis.view.fields import flag_of
from gpuvis.view.settings import about
from gpuvis.view.workspace import Workspace

_FLAG = re.compile(r"(?<![\w-])(--[a-z][a-z0-9-]*[a-z0-9]|--[a-z])(?![\w-])")


class Phrase(NamedTuple):
    text: str
    setting: str | None = None  # whose control the text names


def phrases(workspace: Workspace[Any, Any], text: str) -> list[Phrase]:
    """Split text at the flags that have a control, with the control's label in place of each."""
    if "--" not in text:
        return [Phrase(text)]

    known = {}
    for name, field in workspace.settings_type.model_fields.items():
        meta = about(field)
        if meta.group and (flag := flag_of(name, field)):
            known[flag] = Phrase(f"“{meta.label}”", name)
            known.setdefault(f"--no-{flag[2:]}", Phrase(f"“{meta.label}” off", name))
    return [known.get(part, Phrase(part)) for part in _FLAG.split(text) if part]


def for_screen(workspace: Workspace[Any, Any], text: str) -> str:
    return "".join(phrase.text for phrase in phrases(workspace, text))
