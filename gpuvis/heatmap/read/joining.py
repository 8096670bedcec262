"""Several matrices as one, with the samples of all."""

from collections.abc import Sequence

import numpy as np

from gpuvis.arrays import Floats, frozen
from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import note
from gpuvis.files.expression.matrix import Expression, Quality, gathered, rows_of
from gpuvis.files.names import distinct


def side_by_side(parts: Sequence[Expression]) -> Expression:
    """Join samples by gene name.

    Repeated names, such as replicate spots, pair up in their order.
    """
    first = parts[0]
    if len(parts) == 1:
        return first
    genes = list(first.genes)
    for part in parts[1:]:
        new = np.flatnonzero(rows_of(part.genes, genes) < 0)
        if len(new) == len(part.genes):
            raise GpuvisError(
                f"{part.name} and {first.name} have no gene in common. Open them one at a time."
            )
        genes += [part.genes[row] for row in new]
    kinds = {part.quality.kind for part in parts if part.quality}
    if len(kinds) > 1 or len({part.logged for part in parts}) > 1:
        raise GpuvisError(
            f"{some(part.name for part in parts)} hold different kinds of values. Open them"
            " separately."
        )
    if short := [part.name for part in parts if len(part.genes) < len(genes)]:
        note(
            f"{some(short, 3)} lack some of the {counted(len(genes), 'gene')}, whose values there"
            " are missing."
        )
    places = [rows_of(genes, part.genes) for part in parts]

    def joined(matrices: Sequence[Floats]) -> Floats:
        return frozen(
            np.hstack(
                [gathered(values, rows) for values, rows in zip(matrices, places, strict=True)]
            )
        )

    graded = [
        part.quality.values if part.quality else np.full_like(part.values, np.nan) for part in parts
    ]
    samples = [sample for part in parts for sample in part.samples]
    if len(set(samples)) < len(samples):  # a file per sample, all with the same heading or none
        samples = [
            f"{part.name.partition('.')[0]} {sample * (len(part.samples) > 1)}".strip()
            for part in parts
            for sample in part.samples
        ]
    extra = len(genes) - len(first.genes)
    tracks = dict.fromkeys(name for part in parts for name in part.tracks)
    return Expression(
        f"{first.name} and {len(parts) - 1} more",
        joined([part.values for part in parts]),
        genes,
        distinct(samples),
        Quality(kinds.pop(), joined(graded)) if kinds else None,
        {name: cells + [""] * extra for name, cells in first.gene_text.items()},
        {name: gathered(cells, places[0]) for name, cells in first.gene_numbers.items()},
        {
            name: [
                cell for part in parts for cell in part.tracks.get(name, [""] * len(part.samples))
            ]
            for name in tracks
        },
        first.logged,
    )
