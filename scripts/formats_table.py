"""Write the manual's tables of formats from the registry: `python -m scripts.formats_table`."""

import re
from pathlib import Path

from gpuvis.catalogue import WORKSPACES
from gpuvis.files.formats.registry import all_formats

PAGE = Path(__file__).parents[1] / "docs" / "formats.md"

_BLOCK = re.compile(r"(?<=<!-- formats -->\n).*?(?=<!-- end -->)", re.DOTALL)


def _table() -> str:
    order = [*WORKSPACES, ""]
    readable = [item for item in all_formats() if not item.refusal]
    readable.sort(key=lambda item: (order.index((*item.workspaces, "")[0]), item.title.lower()))

    lines = ["| Format | What to open | Workspace | `format` in the JSON |", "|---|---|---|---|"]
    for item in readable:
        workspaces = ", ".join(item.workspaces) or "goes with others"
        title = re.sub(r"^an? ", "", item.title)
        files = re.sub(r"^(the|a) ", lambda start: start[0].capitalize(), item.files)
        lines.append(f"| {title} | {files} | {workspaces} | `{item.name}` |")
    return "\n".join(lines) + "\n"


def current_page() -> str:
    return _BLOCK.sub(lambda _: _table(), PAGE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
