"""Corrections to a matrix as it was read: rows that are no genes, and misjudged columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpuvis.errors import some, unknown
from gpuvis.feedback import note
from gpuvis.files.expression.matrix import Expression, audited

_TALLY = re.compile(
    r"__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"  # HTSeq
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"  # STAR
    r"|(?i:(grand )?totals?:?)"
)


def without_tallies(matrix: Expression) -> Expression:
    """Drop first or last rows that count reads or add up the others, which would distort CPM."""
    count = len(matrix.genes)
    first = next((row for row in range(count) if not _TALLY.fullmatch(matrix.genes[row])), 0)
    last = next(
        (row + 1 for row in reversed(range(count)) if not _TALLY.fullmatch(matrix.genes[row])),
        count,
    )
    if last - first == count:
        return matrix

    tallies = matrix.genes[:first] + matrix.genes[last:]
    note(f"{matrix.name}: these rows are not genes, and were left out: {some(tallies)}.")
    rows = slice(first, last)
    return replace(
        matrix,
        values=matrix.values[rows],
        genes=matrix.genes[rows],
        quality=matrix.quality and replace(matrix.quality, values=matrix.quality.values[rows]),
        gene_text={name: cells[rows] for name, cells in matrix.gene_text.items()},
        gene_numbers={name: cells[rows] for name, cells in matrix.gene_numbers.items()},
    )


def with_roles(
    matrix: Expression, as_samples: Sequence[str], as_annotations: Sequence[str]
) -> Expression:
    """Make numeric annotations into samples, which come last, and samples into annotations."""
    if not (as_samples or as_annotations):
        return matrix
    for kind, names, known in (
        ("numeric annotation", as_samples, matrix.gene_numbers),
        ("sample", as_annotations, matrix.samples),
    ):
        for name in names:
            if name not in known:
                raise unknown(kind, name, known)

    added = {name: matrix.gene_numbers[name] for name in as_samples}
    stay = [place for place, name in enumerate(matrix.samples) if name not in as_annotations]
    numbers = {name: cells for name, cells in matrix.gene_numbers.items() if name not in added}
    numbers |= {
        name: matrix.values[:, matrix.samples.index(name)].copy() for name in as_annotations
    }
    with np.errstate(over="ignore"):
        values = np.column_stack(
            [matrix.values.take(stay, 1), *(cells.astype("f") for cells in added.values())]
        )

    if quality := matrix.quality:
        ungraded = np.full((len(values), len(added)), np.nan, np.float32)
        quality = replace(quality, values=np.hstack([quality.values.take(stay, 1), ungraded]))

    return audited(
        replace(
            matrix,
            values=values,
            samples=[*(matrix.samples[place] for place in stay), *added],
            quality=quality,
            gene_numbers=numbers,
            tracks={
                name: [cells[at] for at in stay] + [""] * len(added)
                for name, cells in matrix.tracks.items()
            },
        )
    )
