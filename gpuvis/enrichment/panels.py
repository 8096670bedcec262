"""The list of enriched gene sets."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

from gpuvis.enrichment.gene_sets import Enrichment
from gpuvis.enrichment.statistics import Overlap
from gpuvis.errors import some
from gpuvis.view.colours import Ink, category
from gpuvis.view.listing import Entry, Heading, Listing
from gpuvis.view.numbers import number
from gpuvis.view.panel import W

_FULL_BAR = 20  # in powers of ten


class EnrichmentList(Listing[W]):
    """It shows the workspace's analysis `enrichment`, which is the result of `enrich`."""

    depends: ClassVar[tuple[str, ...]] = ("enrichment",)
    gestures: ClassVar[Mapping[str, str]] = {"Wheel": "scroll"}
    list_heading: ClassVar[str] = "Genes"  # what the tested lists are: clusters, brushes
    nothing_tested: ClassVar[str] = "There are no genes to test."

    @property
    def enrichment(self) -> Enrichment | None:
        found: Enrichment | None = self.workspace.enrichment  # type: ignore[attr-defined]
        return found

    def colour_of(self, tested: int) -> Ink:
        """Return the colour of a tested list, by its position."""
        return category(tested)

    def title(self) -> str:
        return "Enriched gene sets"

    def subtitle(self) -> str:
        if (found := self.enrichment) is None:
            return ""
        return f"{self.count():,} at FDR {number(found.fdr)}, among {found.background:,} genes"

    def headings(self) -> Sequence[Heading]:
        return [
            Heading(self.list_heading, 1.6),
            Heading("Gene set", 4.5),
            Heading("Hits", 1, "right"),
            Heading("Fold", 0.7, "right"),
            Heading("FDR", 1.2, "right"),
        ]

    def count(self) -> int:
        return len(self.enrichment.overlaps) if self.enrichment else 0

    def empty_message(self) -> str:
        if self.enrichment is None:
            return "Give a GMT file with --gmt to test genes for enrichment."
        if not self.enrichment.lists.sizes.any():
            return self.nothing_tested
        return "No gene set is enriched at this false discovery rate."

    def values(self, column: int) -> Sequence[str | float]:
        found = self.enrichment
        if found is None:
            return []
        cell: Callable[[Overlap], str | float] = (
            lambda one: found.list_names[one.tested],
            lambda one: found.gene_sets.names[one.reference],
            lambda one: one.shared,
            Overlap.fold,
            lambda one: one.q,
        )[column]
        return [cell(one) for one in found.overlaps]

    def entry(self, index: int) -> Entry:
        found = self.enrichment
        assert found is not None
        one = found.overlaps[index]
        tested = found.list_names[one.tested]
        gene_set = found.gene_sets.names[one.reference]

        hits = f"{one.shared}/{one.members}"
        genes = some(found.shared_genes(one), 12)
        return Entry(
            [tested, gene_set, hits, number(one.fold(), 2), number(one.q, 1)],
            self.colour_of(one.tested),
            -math.log10(max(one.q, 1e-300)) / _FULL_BAR,
            detail=f"{gene_set} in {tested}\n{describe_overlap(one)}\n{genes}",
        )


def describe_overlap(one: Overlap, kind: str = "genes") -> str:
    return (
        f"{one.shared:,} of its {one.members:,} {kind}, against {one.holders:,} of"
        f" {one.background:,}: {number(one.fold(), 2)} times as many as by chance\n"
        f"p = {number(one.p, 2)}, FDR = {number(one.q, 2)}"
    )
