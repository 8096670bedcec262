"""Several matrices as one, with the samples of all."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.errors import GpuvisError, counted, some
from gpuvis.feedback import note
from gpuvis.files.expression.matrix import Expression, Quality, gathered, rows_of
from gpuvis.files.names import distinct


def side_by_side(parts: Sequence[Expression]) -> Expression:
    """Join samples by gene name. Repeated names, such as replicate spots, pair up in order."""
    first = parts[0]
    if len(parts) == 1:
        return first

    genes = _all_genes(parts)
    kinds = {part.quality.kind for part in parts if part.quality}
    scales = {part.scale for part in parts if part.scale}
    if len(kinds) > 1 or len(scales) > 1 or len({part.logged for part in parts}) > 1:
        names = some(part.name for part in parts)
        raise GpuvisError(f"{names} hold different kinds of values. Open them separately.")
    places = [rows_of(genes, part.genes) for part in parts]

    def joined(matrices: Sequence[Floats]) -> Floats:
        return np.hstack(list(map(gathered, matrices, places)))

    quality = None
    if kinds:
        graded = [
            part.quality.values if part.quality else np.full_like(part.values, np.nan)
            for part in parts
        ]
        draws = min(part.quality.draws for part in parts if part.quality)
        quality = Quality(kinds.pop(), joined(graded), draws)

    tracks = {
        name: [cell for part in parts for cell in part.tracks.get(name, [""] * len(part.samples))]
        for name in dict.fromkeys(name for part in parts for name in part.tracks)
    }
    return replace(
        first,
        name=f"{first.name} and {len(parts) - 1} more",
        values=joined([part.values for part in parts]),
        genes=genes,
        samples=_sample_names(parts),
        quality=quality,
        gene_text={name: _text(name, parts, places) for name in first.gene_text},
        gene_numbers={
            name: gathered(cells, places[0]) for name, cells in first.gene_numbers.items()
        },
        tracks=tracks,
        totals=None,
    )


def _all_genes(parts: Sequence[Expression]) -> list[str]:
    first = parts[0]
    genes = list(first.genes)
    for part in parts[1:]:
        new = np.flatnonzero(rows_of(part.genes, genes) < 0)
        if len(new) == len(part.genes) or not first.genes:
            raise GpuvisError(
                f"{part.name} and {first.name} have no gene in common. Open them one at a time."
            )
        genes += [part.genes[row] for row in new]

    if short := [part.name for part in parts if len(part.genes) < len(genes)]:
        note(
            f"{some(short, 3)} lack some of the {counted(len(genes), 'gene')}, whose values there"
            " are missing."
        )
    return genes


def _sample_names(parts: Sequence[Expression]) -> list[str]:
    """Files whose samples all have the same heading, or none, lend them their own names."""
    samples = [sample for part in parts for sample in part.samples]
    if len(set(samples)) == len(samples):
        return samples

    stems = [part.name.partition(".")[0] for part in parts]
    return distinct(
        f"{stem} {sample}".strip() if len(part.samples) > 1 else stem
        for stem, part in zip(stems, parts, strict=True)
        for sample in part.samples
    )


def _text(name: str, parts: Sequence[Expression], places: Sequence[Ints]) -> list[str]:
    """Take each gene's annotation from the first part that has the gene."""
    cells = np.full(len(places[0]), "", object)
    for part, rows in zip(reversed(parts), reversed(places), strict=True):
        if name in part.gene_text:
            cells[rows >= 0] = np.array(part.gene_text[name], object)[rows[rows >= 0]]
    return list(cells)
