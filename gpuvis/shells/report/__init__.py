"""A report: one HTML file that shows a workspace offline, to someone without Python.

Start here. `frames` draws the panels at several times and angles; `viewer.js` shows them.
"""

import base64
import hashlib
import html
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis import __version__
from gpuvis.errors import GpuvisError
from gpuvis.feedback import collecting_notes, printable, progress
from gpuvis.files.access import readable
from gpuvis.files.write import Columns, atomic
from gpuvis.shells.as_code import as_command, as_python
from gpuvis.shells.figure_options import FigureOptions
from gpuvis.shells.report.frames import draw_pages
from gpuvis.shells.report.privacy import PrivatePaths
from gpuvis.shells.results import plain
from gpuvis.view.fonts import using_font
from gpuvis.view.numbers import number
from gpuvis.view.workspace import Workspace

OPTIONS = ("title", "size", "font")  # those of a figure that a report heeds

_HERE = Path(__file__).parent
_SIZE = (1280, 620)
_MOST_CELLS = 40_000  # of one exported table
_MOST_COLUMNS = 60
_MOST_TABLES = 24


def write_report(workspace: Workspace[Any, Any], path: Path, options: FigureOptions) -> list[str]:
    """Write the report, and return the notes on it."""
    if others := [
        name for name in options.model_dump(exclude_defaults=True) if name not in OPTIONS
    ]:
        flags = ", ".join("--" + name.replace("_", "-") for name in others)
        raise GpuvisError(f"A report shows every page as it is. Leave out {flags}.")

    with collecting_notes() as notes, using_font(options.font), workspace.finished():
        pages = draw_pages(workspace, options.panel_size() or _SIZE)
        tables = list(workspace.tables().items())
        sources = [source for source in workspace.sources if isinstance(source, Path)]
        paths = PrivatePaths([*sources, *workspace.inputs])
        hide = paths.hide
        if options.font and os.sep in options.font:
            options = options.replace(font=paths.spell(Path(options.font)))
        title = " ".join(options.title) or _usual_title(workspace)
        command = as_command(workspace, path.name, options, paths.spell)
        content = {
            "title": printable(title),
            "summary": hide(workspace.summary()),
            "version": __version__,
            "theme": workspace.settings.theme,
            **pages,
            "tables": [_table(name, columns) for name, columns in tables[:_MOST_TABLES]],
            "more_tables": [name for name, _ in tables[_MOST_TABLES:]],
            "notes": [hide(text) for text in workspace.notes],
            "inputs": [_input(file, paths) for file in workspace.inputs if workspace.sources],
            "command": command and hide(command),
            "python": hide(as_python(workspace, path.name, options, paths.spell)),
        }

    with atomic(path, workspace.inputs) as partial:
        partial.write_bytes(_page(content).encode())
    return notes


def _usual_title(workspace: Workspace[Any, Any]) -> str:
    files = [source for source in workspace.sources if isinstance(source, Path)]
    subject = Path(os.path.abspath(files[0])).name if files else "data from Python"
    return f"{workspace.name.title()}: {subject if workspace.sources else 'the sample'}"


def _input(file: Path, paths: PrivatePaths) -> dict[str, Any]:
    progress(f"Checking {file.name}")
    with readable(file).open("rb") as stream:
        checksum = hashlib.file_digest(stream, "sha256").hexdigest()
    name = printable(paths.spell(file))
    return {"name": name, "bytes": file.stat().st_size, "sha256": checksum}


def _table(name: str, columns: Columns) -> dict[str, Any]:
    """Return the start of an exported table, in the form of a list's."""
    shown = dict(list(columns.items())[:_MOST_COLUMNS])
    total = max(map(len, shown.values()), default=0)
    count = min(total, _MOST_CELLS // max(1, len(shown)))
    arrays = [np.asarray(values[:count]) for values in shown.values()]
    numeric = [array.dtype.kind in "iuf" for array in arrays]
    cells = [list(map(_cell, array.tolist())) for array in arrays]
    remark = ""
    if len(shown) < len(columns):
        remark = f"The first {len(shown)} of {len(columns):,} columns."
    return {
        "title": printable(name),
        "remark": remark,
        "headings": [
            {"label": printable(str(label)), "align": "right" if is_number else "left"}
            for label, is_number in zip(shown, numeric, strict=True)
        ],
        "rows": [{"cells": row} for row in zip(*cells, strict=True)],
        "keys": [
            plain(array) if is_number else None
            for array, is_number in zip(arrays, numeric, strict=True)
        ],
        "total": total,
    }


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return number(value, 4)
    return "" if value is None else printable(str(value))


def _page(content: dict[str, Any]) -> str:
    """Put the viewer around the content, with a policy that lets only that one script run."""
    script = (_HERE / "viewer.js").read_text(encoding="utf-8")
    style = (_HERE / "viewer.css").read_text(encoding="utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    policy += f"; script-src 'sha256-{digest}'"
    data = json.dumps(content, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    lines = [
        "<!doctype html>",
        f'<html lang="en" data-theme="{content["theme"]}">',
        '<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        f"<title>{html.escape(content['title'])}</title>",
        f"<style>{style}</style>",
        "<body><noscript>This report needs JavaScript: open it in a browser.</noscript>",
        f'<script type="application/json" id="content">{data}</script>',
        f"<script>{script}</script>",
    ]
    return "\n".join(lines) + "\n"
