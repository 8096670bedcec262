"""GenePix results (`.gpr`): one array per file, a row per spot."""

import re
from pathlib import Path

import numpy as np

from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.access import stem
from gpuvis.files.expression.columns import MISSING_WORDS
from gpuvis.files.expression.matrix import Expression, Quality
from gpuvis.files.expression.multiline_headers import Lines, trimmed

# Flags: -100 is bad, -75 absent, and -50 too faint to find, which signal-to-noise already tells.
_ABSENT = -75


def read_genepix(path: Path) -> Expression:
    lines = Lines(path, "GenePix")
    # The counts on the second line are often wrong, so the header is found by its names.
    names: list[str] = []
    while not {"block", "column", "row"} <= {name.lower() for name in names}:
        names = lines.take("the header of its spots")
    table = lines.table(trimmed(names))

    def matching(pattern: str) -> list[int]:
        return [
            column
            for column, name in enumerate(table.names)
            if re.fullmatch(pattern, name, re.IGNORECASE)
        ]

    channels = matching(r"F\d+ Median")
    ratios = matching(r"Log Ratio.*")
    noise = matching(r"SNR \d+")
    label = table.find("Name", "ID")
    if not channels or label is None:
        raise GpuvisError(
            f"{path} lacks a Name column, or one such as 'F635 Median'. Export all columns from"
            " GenePix."
        )

    logged = len(channels) > 1 and bool(ratios)  # with one channel, the ratios are placeholders
    column = ratios[0] if logged else channels[0]
    values = table.matrix([column], np.float32, MISSING_WORDS)
    note(f"GenePix values are the column {table.names[column]!r}, with a row per spot.")

    flags = table.find("Flags")
    if flags is not None and (bad := table.numbers(flags, MISSING_WORDS) <= _ABSENT).any():
        values[bad] = np.nan
        note(
            f"{path.name}: {np.count_nonzero(bad):,} spots flagged bad or absent are treated as"
            " missing."
        )

    quality = None
    if noise:
        by_channel = table.matrix(noise, np.float32, MISSING_WORDS)
        quality = Quality("snr", np.fmin.reduce(by_channel, axis=1, keepdims=True))
        if len(noise) > 1:
            note("A GenePix spot's signal-to-noise is that of its weaker channel.")

    text = {
        table.names[at]: table.text(at)
        for at in matching("ID|GeneName|Description|Annotation")
        if at != label
    }
    sample = re.sub(r"(?i)\.gpr$", "", stem(path))
    return Expression(path.name, values, table.text(label), [sample], quality, text, logged=logged)
