"""GEO's series matrix: `!Sample_...` lines about the samples, then a table between markers."""

import re
from dataclasses import replace
from pathlib import Path

from gpuvis.errors import GpuvisError, counted
from gpuvis.feedback import note
from gpuvis.files.expression.columns import Layout, extract
from gpuvis.files.expression.matrix import Expression
from gpuvis.files.expression.multiline_headers import Lines, trimmed

_ABOUT_SAMPLES = ("!sample_title", "!sample_source_name", "!sample_characteristics")


def read_series_matrix(path: Path) -> Expression:
    lines = Lines(path, "GEO series matrix")
    described = []
    while (cells := lines.take("its table"))[0].lower() != "!series_matrix_table_begin":
        if cells[0].lower().startswith(_ABOUT_SAMPLES):
            described.append(cells)

    names = trimmed(lines.take("the table's header"))
    end = re.compile(rb'(?mi)^"?!series_matrix_table_end').search(lines.data, lines.offset)
    if len(names) < 2 or not lines.ahead() or (end and end.start() <= lines.offset):
        raise GpuvisError(
            f"{path} describes {counted(max(0, len(names) - 1), 'sample')}, but its table of values"
            " is empty.\nGEO does that for sequencing studies: download the counts from the"
            " series' supplementary files."
        )
    if not end:
        note(f"{path.name} lacks the line that ends its table, so it may have been cut short.")

    table = lines.table(names, end.start() if end else None)
    matrix = extract(table, Layout([0], dict(list(enumerate(names))[1:]), [], [], None, {}))
    return replace(matrix, tracks=_tracks(described, len(names) - 1))


def _tracks(described: list[list[str]], count: int) -> dict[str, list[str]]:
    """Characteristics are `key: value`, and a key need not be on the same line for every sample."""
    tracks: dict[str, list[str]] = {}
    for heading, *cells in described:
        for sample, cell in enumerate(cells[:count]):
            key, colon, value = cell.partition(": ")
            if not (colon and "characteristics" in heading.lower()):
                key = heading[len("!Sample_") :].removesuffix("_ch1").replace("_", " ")
                value = cell
            if value:
                tracks.setdefault(key, [""] * count)[sample] = value
    return tracks
