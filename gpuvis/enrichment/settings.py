"""The settings for gene-set enrichment, to declare in a workspace as `gmt` and `gmt_fdr`."""

from typing import Any

from gpuvis.view.settings import setting


def gmt_setting() -> Any:
    """Declare `gmt: tuple[Path, ...]`."""
    return setting(
        (),
        "Gene sets",
        "GMT files, such as those of MSigDB or Enrichr, to test genes for enrichment.",
        group="Input",
        role="input",
    )


def gmt_fdr_setting() -> Any:
    """Declare `gmt_fdr: float`."""
    return setting(
        0.05,
        "False discovery rate",
        "List the gene sets that are enriched up to this rate.",
        group="Enrichment",
        low=1e-12,
        high=1,
        log=True,
    )
